"""The cost of crowding on the headway arcs, as one subproblem."""

import math
from collections import deque

import numpy as np

from benders.engine.clock import Clock
from benders.engine.models.model import compile_model
from benders.engine.models.program import Array, Program
from benders.engine.models.subproblem import Cut, Evaluation, Goal, Subproblem
from benders.engine.recourse.feasibility import as_feasibility
from benders.engine.recourse.linear import LinearSubproblem
from benders.scenario.derived.arcs import Arcs
from benders.scenario.derived.passengers import Passengers
from benders.subproblems.control import FlowControl
from benders.subproblems.pooled import pooled_model
from benders.transit.booking.timetables import Timetables

_PASSED_ON = 10


class Crowding(Subproblem):
    """Cuts come from the pooled model, and plans from the exact one.

    The pooled model is a relaxation, so its cuts stay valid when it is refined. It watches one more
    section whenever it underprices a timetable by a good part of `gap`; and when no section is left
    to blame, the crowds on the platforms.
    """

    def __init__(
        self, passengers: Passengers, arcs: Arcs, master: Program, gap: float, inherited: list[Cut]
    ) -> None:
        self.recent: deque[tuple[Cut, Array]] = deque(maxlen=_PASSED_ON)
        """The last cuts, each with the arcs for which it was made."""
        self._inherited = inherited
        self.linking = np.arange(len(arcs))
        self.watched = np.zeros(0, int)
        self._passengers, self._arcs, self._master, self._gap = passengers, arcs, master, gap
        self._arc_costs = passengers.arc_costs(arcs)
        self._timetables = Timetables(passengers)
        self._chosen = np.arange(len(arcs))
        self._price = 0.0
        self._strict = self._platforms = False
        self._pooled: dict[float | None, LinearSubproblem] = {}
        self._priced: tuple[bytes, float] = b"", 0.0

    @property
    def program(self) -> Program | None:  # type: ignore[override]
        return self._relaxation(self._price).program if self._price else None

    def floor(self, clock: Clock) -> Cut:
        return Cut.flat(0.0)

    def restrict(self, excluded: Array) -> None:
        self._chosen = self._chosen[~excluded[self._chosen]]
        self._pooled.clear()

    def separate(self, point: Array, clock: Clock) -> list[Cut]:
        inherited, self._inherited = self._inherited, []
        if not self._price:
            return inherited
        cuts = self._relaxation(self._price).separate(point, clock)
        if not cuts[0].feasibility:
            self.recent.append((cuts[0], self._chosen))
        self._priced = point.tobytes(), cuts[0].at(point)
        if self._strict:
            (overflow,) = self._relaxation(None).separate(point, clock)
            if overflow.at(point) > 1e-4:
                cuts = [*cuts, as_feasibility(overflow)]
        return [*cuts, *inherited]

    def evaluate(self, point: Array, goal: Goal, clock: Clock) -> Evaluation:
        base = float(self._arc_costs @ point)
        departures = self._arcs.departures(point)
        control = self._timetables.control(departures, clock)
        priced = self._priced[1] if self._priced[0] == point.tobytes() else 0.0
        if control.relaxed - base - priced > max(self._gap / 4, 1e-9) * (base + priced) + 1e-9:
            self._refine(control)
        whole = Goal(goal.gap, goal.cutoff + base, goal.offset - base)
        found = self._timetables.evaluate(departures, whole, clock)
        return Evaluation(found.value - base, found.bound - base, found.solution)

    def _refine(self, control: FlowControl) -> None:
        """Watch the section that costs most of those not watched yet, and price overflow high enough."""
        prices, overloaded = control.prices, control.relaxed == math.inf
        weight = prices.sum(axis=0)
        weight[self.watched] = 0.0
        before = len(self.watched), self._platforms, self._price
        if weight.max() > 1e-9:
            self.watched = np.sort(np.append(self.watched, weight.argmax()))
        elif len(self.watched) and self._passengers.crowd_cost and not overloaded:
            self._platforms = True
        needed = (
            self._passengers.dearest / 2 if overloaded else max(float(prices.max()), control.budget_price)
        )
        if self._price < needed and (len(self.watched) or self._passengers.budgets):
            self._price = 2 * needed
        self._strict |= overloaded
        if before != (len(self.watched), self._platforms, self._price):
            self._pooled.clear()

    def _relaxation(self, price: float | None) -> LinearSubproblem:
        if price not in self._pooled:
            model = pooled_model(
                self._passengers, self._arcs, self._chosen, self.watched, self._platforms, price
            )
            self._pooled[price] = LinearSubproblem(compile_model(model, self._master))
        return self._pooled[price]
