"""The callback's logic, written once for every master solver."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from benders import solvers
from benders.errors import SolverError, Stop
from benders.program import Array
from benders.solvers import Rows, Tree
from benders.subproblem import Cut, Evaluation

if TYPE_CHECKING:
    from benders.search import Search


def search_tree(search: Search, root_only: bool) -> None:
    """Run the master solver once. It returns only if it stopped after the root."""
    program = search.with_cuts()
    options = search.options
    lazy = len(search.subproblems) > 0
    limit = 1 if root_only else None
    tree = Tree(
        program.scaled(search.scale),
        search.clock,
        lazy,
        limit,
        frozenset(search.emphasis),
        options.threads,
        options.seed,
    )
    adapter = solvers.adapter(search.choose_solver(program))
    search.check()
    callback = _Callback(search)
    status = adapter.search_tree(tree, callback)
    search.kept = np.union1d(search.kept, np.fromiter(callback.used, int))
    if status == "infeasible":
        raise search.exhausted()
    if status == "unbounded" and lazy:
        # The relaxation is known to be bounded, so of the solver's two verdicts this one is left.
        if search.relaxation.solve(search.clock) is not None and search.bounds.point is not None:
            raise SolverError("the master solver calls a bounded master unbounded; check the scaling")
        raise search.exhausted()
    if status != "node_limit":
        raise Stop("numerical" if status == "optimal" else status)


def cut_loop(search: Search) -> NoReturn:
    """Kelley's method, which stands in for the tree when the master has no integer variable."""
    callback = _Callback(search)
    while True:
        rows = callback.candidate(search.relax())
        if rows is None or np.isin(rows.ids, search.relaxation.loaded).all():
            raise Stop("numerical")


class _Callback:
    """The solver searches a relaxation, so its bound is ours. Its solutions count only once evaluated."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.used: set[int] = set()
        self._posted = math.inf
        self._node, self._rounds = -1, 0
        self._nodes_before = search.nodes

    def candidate(self, values: Array) -> Rows | None:
        search = self.search
        point = search.point(values)
        if not search.subproblems:
            if search.master.value(point) < search.bounds.upper and search.master.accepts(point):
                search.evaluate(point, 0.0)
            return None
        # A candidate that the solver prices at the target cannot hold the bound below it.
        price = search.extended.value(values)
        if price >= search.bounds.target and not search.exact:
            return None
        if rows := self._violated(values):
            return rows
        if price >= search.bounds.upper:
            return None
        estimates = search.separate(point)
        if (rows := self._violated(values)) or search.exact or not np.isfinite(estimates).all():
            return rows
        if not search.master.accepts(point):
            return None
        for gap in (search.bounds.gap / 2, 0.0):
            self._close(point, search.evaluate(point, gap, estimates), estimates)
            if (rows := self._violated(values)) or price >= search.bounds.target:
                break
        return rows

    def fractional(self, values: Array, node: int) -> Rows | None:
        search = self.search
        point = search.point(values)
        if node != self._node:
            self._node, self._rounds = node, 0
        if search.extended.value(values) >= search.bounds.target:
            return None
        search.find_solutions(point)
        if not all(part.allows_round(node, self._rounds) for part in search.parts):
            return None
        self._rounds += 1
        if rows := self._violated(values, 1e-6):
            return rows
        search.separate(point)
        return self._violated(values, 1e-6)

    def progress(self, bound: float, nodes: int) -> None:
        search = self.search
        if nodes > 0 and search.root is None:
            search.root = search.bounds.now()
        search.nodes = self._nodes_before + nodes + 1
        search.bounds.raise_bound(bound / search.scale)
        search.check()

    def solution(self) -> Array | None:
        search, bounds = self.search, self.search.bounds
        if bounds.point is None or bounds.upper >= self._posted:
            return None
        self._posted = bounds.upper
        return np.append(bounds.point, np.bincount(search.groups, bounds.costs))

    def _violated(self, values: Array, relative: float = 1e-11) -> Rows | None:
        ids = self.search.store.violated(values, relative)
        if not len(ids):
            return None
        self.used.update(ids.tolist())
        return self.search.store.rows(ids)

    def _close(self, point: Array, evaluations: list[Evaluation], estimates: Array) -> None:
        """Cut the point down to what its evaluations proved."""
        search = self.search
        short = [found.bound > estimate for found, estimate in zip(evaluations, estimates, strict=True)]
        if not any(short):
            return
        cuts: list[list[Cut]] = search.ask("separate", point, search.clock)
        for index in np.flatnonzero(short).tolist():
            for part in search.parts:
                cuts[index] = part.close(search, index, point, evaluations[index], cuts[index])
        search.add_cuts(cuts, point)
