"""The cost of crowding on the headway arcs, as one subproblem."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from benders.engine.clock import Clock
from benders.engine.models.model import compile_model
from benders.engine.models.program import Array, Program
from benders.engine.models.subproblem import Cut, Evaluation, Goal, Subproblem
from benders.engine.part import Part
from benders.engine.recourse.feasibility import as_feasibility
from benders.engine.recourse.linear import LinearSubproblem
from benders.engine.run.search import Search
from benders.scenario.derived.arcs import Arcs
from benders.scenario.derived.passengers import FlowInputs
from benders.subproblems.control import FlowControl
from benders.subproblems.pooled import pooled_model
from benders.transit.booking.timetables import Timetables

_PASSED_ON = 10


@dataclass(frozen=True, eq=False)
class _PooledCut(Cut):
    """It remembers how it was `made`, since a part may change it in ways that hold for one master only."""

    made: Cut | None = None


class RecentCuts(Part):
    """Keeps each day's last cuts as they reach the master, wherever the subproblems run."""

    def __init__(self) -> None:
        self.by_day: defaultdict[int, deque[tuple[Cut, Array]]] = defaultdict(
            lambda: deque(maxlen=_PASSED_ON)
        )
        """Each cut comes with the master's variables that could still be used."""

    def inspect(self, search: Search, index: int, cut: Cut) -> None:
        if isinstance(cut, _PooledCut) and cut.made is not None:
            self.by_day[index].append((cut.made, np.flatnonzero(search.master.upper > 0)))


@dataclass(frozen=True)
class _Detail:
    """How much of the exact model the pooled one has. It only ever grows."""

    watched: tuple[int, ...] = ()
    platforms: bool = False
    price: float = 0.0
    """Of overflow. At 0 there is no pooled model yet."""

    def refined(self, control: FlowControl, passengers: FlowInputs) -> "_Detail":
        """Watch the section that costs most of those not watched yet, and price overflow high enough."""
        prices, overloaded = control.prices, control.relaxed == math.inf
        watched, platforms, weight = self.watched, self.platforms, prices.sum(axis=0)
        weight[list(watched)] = 0.0
        if weight.max() > 1e-9:
            watched = tuple(sorted([*watched, int(weight.argmax())]))
        elif watched and passengers.rules.by_station and not overloaded:
            platforms = True
        needed = passengers.dearest / 2 if overloaded else max(float(prices.max()), control.budget_price)
        dearer = self.price < needed and (watched or passengers.budgets)
        return _Detail(watched, platforms, 2 * needed if dearer else self.price)


class Crowding(Subproblem):
    """Cuts come from the pooled model, and plans from the exact one.

    The pooled model is a relaxation, so its cuts stay valid when it is refined. It watches one more
    section whenever it underprices a timetable by a good part of `gap`; and when no section is left
    to blame, the crowds on the platforms.
    """

    def __init__(
        self, passengers: FlowInputs, arcs: Arcs, master: Program, gap: float, inherited: list[Cut]
    ) -> None:
        self._inherited = inherited
        self.linking = np.arange(len(arcs))
        self._passengers, self._arcs, self._master, self._gap = passengers, arcs, master, gap
        self._arc_costs = passengers.arc_costs(arcs)
        self._timetables = Timetables(passengers)
        self._chosen = np.arange(len(arcs))
        self.detail = _Detail()
        self._strict = False
        """Whether some timetable was overloaded, so that feasibility cuts are worth seeking."""
        self._pooled: dict[float | None, LinearSubproblem] = {}
        self._priced: tuple[bytes, float] = b"", 0.0

    @property
    def program(self) -> Program | None:  # type: ignore[override]
        return self._relaxation(self.detail.price).program if self.detail.price else None

    def floor(self, clock: Clock) -> Cut:
        return Cut.flat(0.0)

    def restrict(self, excluded: Array) -> None:
        self._chosen = self._chosen[~excluded[self._chosen]]
        self._pooled.clear()

    def separate(self, point: Array, clock: Clock) -> list[Cut]:
        inherited, self._inherited = self._inherited, []
        if not self.detail.price:
            return inherited
        cuts = self._relaxation(self.detail.price).separate(point, clock)
        if not cuts[0].feasibility:
            cuts = [_PooledCut(cuts[0].constant, cuts[0].columns, cuts[0].coefficients, made=cuts[0])]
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
            self._strict |= control.relaxed == math.inf
            if (detail := self.detail.refined(control, self._passengers)) != self.detail:
                self.detail, self._pooled = detail, {}
        whole = Goal(goal.gap, goal.cutoff + base, goal.offset - base)
        found = self._timetables.evaluate(departures, whole, clock)
        return Evaluation(found.value - base, found.bound - base, found.solution)

    def _relaxation(self, price: float | None) -> LinearSubproblem:
        if price not in self._pooled:
            model = pooled_model(
                self._passengers,
                self._arcs,
                self._chosen,
                np.array(self.detail.watched, int),
                self.detail.platforms,
                price,
            )
            self._pooled[price] = LinearSubproblem(compile_model(model, self._master))
        return self._pooled[price]
