"""The callback's logic, written once for every master solver."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from benders.errors import Trouble
from benders.program import Array
from benders.solvers import Rows
from benders.subproblem import Cut, Evaluation
from benders.tolerances import PRECISION, ROUND_OFF

if TYPE_CHECKING:
    from benders.search import Search


class Referee:
    """Judges what a master solver finds. It takes and gives values in the solver's units.

    The solver searches a relaxation, so its bound is ours whichever candidates it is allowed to keep.
    Its solutions count only once they are evaluated. So letting a candidate pass is never wrong, and
    at worst leaves the gap open.
    """

    def __init__(self, search: Search, checked: bool = False) -> None:
        """The bounds of a `checked` solver count as proven."""
        self.search, self._checked = search, checked
        self.used: set[int] = set()
        """The ids of the cuts that the solver was given."""
        self._units = search.outer.gauge.units
        self._posted = math.inf
        self._node, self._rounds = -1, 0
        self._nodes_before = search.nodes

    def candidate(self, values: Array) -> Rows | None:
        values = values * self._units
        with suppress(Trouble):
            return self._rejection(values) or self._repair(values)
        return None

    def fractional(self, values: Array, node: int) -> Rows | None:
        search, values = self.search, values * self._units
        point = search.point(values)
        if node != self._node:
            self._node, self._rounds = node, 0
        if search.extended.value(values) >= search.bounds.target:
            return None
        with suppress(Trouble):
            search.find_solutions(point)
            if not all(part.allows_round(node, self._rounds) for part in search.parts):
                return None
            self._rounds += 1
            if rows := self._violated(values, PRECISION):
                return rows
            search.separate(point)
        return self._violated(values, PRECISION)

    def progress(self, bound: float, nodes: int) -> None:
        search = self.search
        if nodes > 0 and search.root is None:
            search.root = search.bounds.now()
        if not self._checked:
            search.nodes = self._nodes_before + nodes + 1
        (search.bounds.raise_bound if self._checked else search.bounds.claim)(search.outer.worth(bound))
        search.check()

    def solution(self) -> Array | None:
        bounds = self.search.bounds
        if bounds.point is None or bounds.upper >= self._posted:
            return None
        self._posted = bounds.upper
        return self.search.values_of(bounds.point, bounds.costs) / self._units

    def _rejection(self, values: Array) -> Rows | None:
        """The cuts that remove a candidate, sought from the cheapest source to the dearest."""
        search, bounds = self.search, self.search.bounds
        point, price = search.point(values), search.extended.value(values)
        # 1. A candidate that the solver prices at the target cannot hold the bound below it.
        if price >= bounds.target and not search.exact:
            return None
        # 2. A cut that is known already.
        if rows := self._violated(values):
            return rows
        if price >= bounds.upper:
            return None
        if not search.subproblems:
            if search.master.accepts(point):
                search.evaluate(point, 0.0)
            return None
        # 3. The subproblems' own cuts. Exact ones reach the true cost, so if none removes the candidate,
        # it is a solution at its price, and `separate` has evaluated it.
        estimates = search.separate(point)
        if (rows := self._violated(values)) or search.exact or not np.isfinite(estimates).all():
            return rows
        # 4. What evaluations prove, roughly and then exactly. If that does not remove the candidate
        # either, they found a solution at its price.
        for gap in (bounds.gap / 2, 0.0) if search.master.accepts(point) else ():
            self._close(point, search.evaluate(point, gap, estimates), estimates)
            if (rows := self._violated(values)) or price >= bounds.target:
                break
        return rows

    def _repair(self, values: Array) -> Rows | None:
        """Try the whole numbers of a candidate that passed, but that owes its price to a tolerance."""
        search, integer = self.search, self.search.master.integer
        if search.extended.value(values) < search.bounds.target and integer.any() and not integer.all():
            search.propose(np.where(integer, np.round(search.point(values)), np.nan))
            return self._violated(values)
        return None

    def _violated(self, values: Array, relative: float = ROUND_OFF) -> Rows | None:
        ids = self.search.outer.violated(values, relative)
        if not len(ids):
            return None
        self.used.update(ids.tolist())
        return self.search.store.rows(ids)

    def _close(self, point: Array, evaluations: list[Evaluation], estimates: Array) -> None:
        """Cut the point down to what its evaluations proved."""
        search = self.search
        noise = ROUND_OFF * (np.abs(estimates) + search.bounds.unit)
        short = np.array([found.bound for found in evaluations]) > estimates + noise
        if not short.any():
            return
        cuts: list[list[Cut]] = search.ask("separate", point, search.clock)
        for index in np.flatnonzero(short).tolist():
            for part in search.parts:
                cuts[index] = part.close(search, index, point, evaluations[index], cuts[index])
        search.add_cuts(cuts, point)
