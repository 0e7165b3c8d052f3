"""Passenger flow control for one timetable, with every pair and every section."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benders.model import Model, compile_model
from benders.program import Array, Program
from benders.scenario.arcs import ranges
from benders.scenario.passengers import Passengers


@dataclass(frozen=True, eq=False)
class FlowModel:
    """The program for a timetable, written as changes to everyone boarding the first train met.

    Its variables are `detained` by pair and train, `move` for each row of `moves`, and `room` and
    `overflow` by train and section. `stranded` counts arrivals after the last train who did not
    move. Overflow and stranding are not allowed; they are there to keep the program feasible.
    """

    program: Program
    moves: Array
    """Rows of pair, step, and the step moved to."""

    @cached_property
    def breaches(self) -> Array:
        """Which variables must be 0."""
        return self.program.join({"overflow": 1, "stranded": 1}, 0.0) > 0


def flow_model(passengers: Passengers, departures: Array) -> FlowModel:
    """Equations (14) to (24) for fixed departures."""
    pairs, trains, sections = len(passengers.origin), len(departures), passengers.sections
    steps = np.arange(len(passengers.peak))
    met = np.searchsorted(departures, steps, side="right")
    meets = (met[:, None] == np.arange(trains)).astype(float)
    wait = np.append(departures, 0)[met] - steps
    wait[met == trains] = 0

    # No shift is better than one to the last step before a train.
    pair, step = np.nonzero(passengers.unreserved * (passengers.peak | (met == trains)))
    earliest = np.searchsorted(departures, step - passengers.reach + 1)
    cell, train = ranges(earliest, np.where(passengers.peak[step], met[step], 0))
    count, late = passengers.unreserved[pair, step], met[step] == trains
    model = Model()
    move = model.variables("move", len(cell), upper=count[cell], integer=True)
    stranded = model.variables("stranded", int(late.sum()) + 1)
    moved = move.sum_by(cell, len(pair))
    model.add(moved[~late] <= count[~late], moved[late] + stranded[1:] == count[late])
    model.add(stranded[0] == passengers.reserved[:, met == trains].sum())

    fairness = passengers.fairness[:, None]
    most = np.floor((1 - fairness) * passengers.unreserved.sum(axis=1, keepdims=True) + 1e-6)
    detained = model.variables(
        "detained", (pairs, trains), upper=most * (departures < departures[-1]), integer=True
    )
    place = np.arange(pairs * trains).reshape(pairs, trains)
    change = (
        move.sum_by(place[pair[cell], train], place.size)
        - move.sum_by(np.where(late, -1, pair * trains + met[step])[cell], place.size)
        + detained.sum_by(np.where(departures < departures[-1], place + 1, -1), place.size)
    )
    queue = passengers.unreserved @ meets + change.reshape(place.shape)
    model.add(detained <= (1 - fairness) * queue)

    # Each row holds the change in load at one station, which keeps the columns short.
    boarded = queue - detained + passengers.reserved @ meets
    room, overflow = (model.variables(name, (trains, sections)) for name in ("room", "overflow"))
    stop = np.arange(trains) * sections
    alighting = np.where(
        passengers.destination[:, None] < sections, stop + passengers.destination[:, None], -1
    )
    net = boarded.sum_by(stop + passengers.origin[:, None], trains * sections)
    net -= boarded.sum_by(alighting, trains * sections)
    differences = np.eye(sections) - np.eye(sections, k=1)
    model.add((passengers.capacity - room + overflow) @ differences == net.reshape((trains, sections)))

    headways = np.diff(departures, prepend=0)
    detention = np.append(headways[1:], 0) if passengers.next_headway else headways
    waiting = (passengers.unreserved + passengers.reserved).sum(axis=0) @ wait
    waiting = waiting + (detention * detained).sum() + (1 - wait[step[cell]]) @ move
    model.minimize(passengers.wait_cost * waiting + passengers.shift_cost[pair[cell]] @ move)
    return FlowModel(compile_model(model), np.column_stack([pair[cell], step[cell], departures[train] - 1]))
