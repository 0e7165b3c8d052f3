"""The best passenger plan for each timetable that a search meets."""

from dataclasses import replace

import numpy as np

from benders.engine.clock import Clock
from benders.engine.models.program import Array
from benders.engine.models.subproblem import Evaluation, Goal
from benders.scenario.derived.passengers import FlowInputs
from benders.subproblems.control import FlowControl
from benders.subproblems.flow import flow_model
from benders.subproblems.flows import Flows

_REMEMBERED = 4


class Timetables:
    """Evaluates timetables, and remembers the last few so that their work can go on."""

    def __init__(self, passengers: FlowInputs) -> None:
        self._passengers = passengers
        self._recent: dict[bytes, FlowControl] = {}

    def control(self, departures: Array, clock: Clock, serves: Array | None = None) -> FlowControl:
        """The work on a timetable, with at least its linear program solved."""
        key = departures.tobytes() + (b"" if serves is None else serves.tobytes())
        if key not in self._recent:
            if len(self._recent) >= _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            model = flow_model(self._passengers, departures, serves)
            self._recent[key] = FlowControl(model, self._passengers.dearest, clock)
        return self._recent[key]

    def evaluate(
        self, departures: Array, goal: Goal, clock: Clock, serves: Array | None = None
    ) -> Evaluation:
        """A timetable's whole cost, with its `Flows` as the solution."""
        control = self.control(departures, clock, serves)
        found = control.improve(goal, clock)
        if found.solution is None:
            return found
        values = control.model.program.split(found.solution)
        shifts = control.model.shifts(values["switch"])
        return replace(
            found, solution=flows_of(self._passengers, departures, values["detained"], shifts, serves)
        )


def flows_of(
    passengers: FlowInputs, departures: Array, detained: Array, shifts: Array, serves: Array | None = None
) -> Flows:
    """The plan that follows from its detentions and its rows of pair, from step, to step and passengers."""
    detained, shifts = np.rint(detained).astype(int), np.rint(shifts).astype(int)
    shifts = shifts[shifts[:, 3] > 0]
    arrivals = passengers.unreserved.copy()
    np.add.at(arrivals, (shifts[:, 0], shifts[:, 1]), -shifts[:, 3])
    np.add.at(arrivals, (shifts[:, 0], shifts[:, 2]), shifts[:, 3])
    gone = arrivals.cumsum(axis=1)[:, departures - 1] - detained
    reserved = passengers.reserved.cumsum(axis=1)[:, departures - 1]
    if serves is not None:
        gone, reserved = (np.maximum.accumulate(so_far * serves, axis=1) for so_far in (gone, reserved))
    return Flows(departures, np.diff(reserved, prepend=0), np.diff(gone, prepend=0), detained, shifts)
