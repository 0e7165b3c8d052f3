"""The most slots that a plan can release.

A slot only obliges its holder to board. So a plan is first made with none, and its detentions then say
how many passengers must go without: enough for each train to take the fair share of them.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from benders.clock import Clock
from benders.program import Array, Program
from benders.scenario.passengers import Passengers
from benders.solvers.highs import solve_mip
from benders.subproblem import Evaluation
from benders.subproblems.control import FlowControl
from benders.subproblems.flow import flow_model
from benders.transit.booking.flows import Flows
from benders.transit.booking.timetables import flows_of


def unslotted(passengers: Passengers, detained: Array) -> Array:
    """The fewest new arrivals, by pair and train, who must have no slot if so many are detained."""
    free = np.maximum(1 - passengers.fairness[:, None], 1e-9)
    carried = np.insert(detained[:, :-1], 0, 0, axis=1)
    return np.maximum(np.ceil((detained - 1e-7) / free).astype(int) - carried, 0) * (detained > 0)


def most_slots(passengers: Passengers, flows: Flows, most: int) -> Array:
    """The slots by pair and step. The last arrivals before a train go without, and `most` trims evenly."""
    demand, departures = passengers.unreserved, flows.departures
    train = np.minimum(np.searchsorted(departures, np.arange(demand.shape[1]), "right"), len(departures) - 1)
    arrived = demand.cumsum(axis=1)
    later = arrived[:, departures[train] - 1] - arrived
    slots = demand - np.clip(unslotted(passengers, flows.detained)[:, train] - later, 0, demand)
    if slots.sum() > most:
        slots = np.diff(slots.cumsum() * most // slots.sum(), prepend=0).reshape(slots.shape)
    return slots


def rearranged(
    passengers: Passengers, flows: Flows, cost: float, exact: bool, clock: Clock
) -> tuple[Flows, bool]:
    """The flows for this timetable that leave room for the most slots at no more than `cost`.

    Unless `exact`, only the trains and stations with detentions take part, and their linear program is rounded. The second
    answer is whether no flows for this timetable do better.
    """
    model = flow_model(replace(passengers, unslotted=int(passengers.unreserved.sum())), flows.departures)
    program, before = model.program, unslotted(passengers, flows.detained)
    control = FlowControl(flow_model(passengers, flows.departures), passengers.dearest, clock)
    open_ = control.model.program.split(control.useful(cost))["detained"] > 0
    if not exact:
        at_station = np.eye(passengers.sections)[passengers.origin]
        open_ &= at_station @ (at_station.T @ flows.detained) > 0
    columns = (program.join({"detained": open_, "unslotted": open_.ravel()}, 1.0) > 0) & ~model.breaches
    limit = cost - program.constant + 1e-9 * abs(cost)
    within = program.with_rows(sparse.csr_array(program.cost[None]), -np.inf, limit)
    within = replace(within, cost=program.join({"unslotted": 1}, 0.0), constant=0.0).only(columns)
    if exact:
        found = solve_mip(within, clock, slack=0.99)
    else:
        found = _rounded(within, model.columns("detained")[columns], clock)
    proven = exact and bool(found.bound > min(found.value, before.sum()) - 0.999)
    if found.solution is None:
        return flows, proven
    values = np.zeros(program.size)
    values[columns] = found.solution
    other = flows_of(passengers, flows.departures, program.split(values)["detained"], flows.shifts)
    return (other if unslotted(passengers, other.detained).sum() < before.sum() else flows), proven


def _rounded(program: Program, whole: Array, clock: Clock) -> Evaluation:
    """A solution whose `whole` variables lie next to those of the linear program, if one is easily found."""
    relaxed = solve_mip(replace(program, integer=np.zeros_like(whole)), clock).solution
    if relaxed is None:
        return Evaluation(np.inf, -np.inf)
    lower = np.where(whole, np.floor(relaxed + 1e-6), program.lower)
    upper = np.where(whole, np.ceil(relaxed - 1e-6), program.upper)
    return solve_mip(replace(program, lower=lower, upper=upper, integer=whole), clock, slack=np.inf, nodes=1)
