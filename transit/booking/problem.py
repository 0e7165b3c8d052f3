"""Booking, directing and timetabling on the headway arcs."""

from collections.abc import Iterator, Mapping

import numpy as np

from benders.master.arcs import arc_master
from benders.model import compile_model
from benders.problem import Problem, Values
from benders.program import Array, Program
from benders.result import Result
from benders.scenario import Scenario
from benders.scenario.arcs import Arcs
from benders.scenario.passengers import Passengers
from benders.subproblem import Subproblem
from benders.transit.booking.crowding import Crowding
from benders.transit.booking.flows import Flows


class ArcProblem(Problem):
    """The arcs cost what they would with no capacity limit, and a subproblem adds the cost of crowding."""

    def __init__(self, scenario: Scenario, gap: float) -> None:
        self.gap = gap
        self.passengers = passengers = Passengers.of(scenario)
        arcs = Arcs.of(scenario)
        self.arcs = arcs = arcs.usable(passengers.allows(arcs))
        self.cost = passengers.uncrowded(arcs)
        overload = np.maximum(passengers.loads(arcs).max(axis=1) - passengers.capacity, 0)
        # Someone over capacity waits about one mean headway more.
        price = (passengers.wait_cost or passengers.dearest) * scenario.steps / arcs.trains
        self.guide = self.cost + price * overload
        """The arcs' costs with a guess at their crowding."""
        self._master = compile_model(arc_master(arcs, self.cost)[0])

    def master(self) -> Program:
        return self._master

    def subproblems(self) -> list[Subproblem]:
        return [Crowding(self.passengers, self.arcs, self._master, self.gap)]

    def start(self) -> Values | None:
        path = self.arcs.cheapest(self.guide)
        return None if path is None else {"arc": path}

    def interior(self) -> Values | None:
        if not np.isfinite(self.guide).any():
            return None
        scale = max(float(self.arcs.through(self.guide).min()) / self.arcs.trains, 1e-6)
        return {
            "arc": np.mean(
                [self.arcs.blend(self.guide, share * scale) for share in (0.01, 0.05, 0.3)], axis=0
            )
        }

    def suggest(self, values: Mapping[str, Array]) -> Iterator[Values]:
        """The path that the fractional one follows most closely."""
        path = self.arcs.cheapest(np.where(np.isfinite(self.guide), -np.log(values["arc"] + 1e-6), np.inf))
        if path is not None:
            yield {"arc": path}

    def exclude(self, objective: float) -> Values:
        hopeless = self.arcs.through(self.cost) > objective * (1 + 1e-9) + 1e-6
        self.guide = np.where(hopeless, np.inf, self.guide)
        return {"arc": hopeless}

    def flows(self, result: Result) -> Flows:
        """The plan in a result that has one."""
        return result.subproblems[0]
