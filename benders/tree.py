"""Runs a master solver, decides whether to believe its verdict, and recovers if not."""

from __future__ import annotations

import math
from types import ModuleType
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from benders import solvers
from benders.callback import Referee
from benders.errors import Contradiction, Stop, Trouble
from benders.scaling import is_delicate, spread
from benders.solvers import Tree, careful

if TYPE_CHECKING:
    from benders.search import Search

_REFITS = 3
_WORTH_A_CHECK = 100
"""A careful search of fewer nodes would seldom finish."""
_RECOVERY = 100
"""The factor on the careful search's nodes when there is no other answer."""
_SUSPECT = 1e9
_FAR = 1e8


def search_tree(search: Search, root_only: bool) -> None:
    """Run the master solver. It returns only if it stopped after the root."""
    outer, bounds = search.outer, search.bounds
    name = search.choose_solver(outer.with_cuts(outer.in_use))
    verdict = _run(search, solvers.adapter(name), 1 if root_only else None)
    if verdict == "node_limit":
        return
    for _ in range(_REFITS):
        if bounds.point is not None and outer.refit(search.values_of(bounds.point, bounds.costs)):
            _retract(search)
        elif verdict == "failed" and name != "scip":
            search.solver = "scip"
            search.note(f"Master solver: {search.solver} ({name} failed on this model).")
        else:
            break
        name = search.choose_solver(outer.with_cuts(outer.in_use))
        if (verdict := _run(search, solvers.adapter(name), 1 if root_only else None)) == "node_limit":
            return
    if verdict == "unbounded" or (bounds.proven == -math.inf and _may_have_run_off(search)):
        _settle_unbounded(search)
    if verdict == "infeasible" or bounds.nearly_closed:
        _confirm(search, verdict)
    _recover(search)


def cut_loop(search: Search) -> NoReturn:
    """Kelley's method, which stands in for the tree when the master has no integer variable."""
    outer = search.outer
    while True:
        values = search.relax()
        rows = Referee(search).candidate(values / outer.gauge.units)
        if rows is None or np.isin(rows.ids, outer.relaxation.loaded).all():
            break
    if search.bounds.nearly_closed:
        raise Stop("numerical")
    _recover(search)


def _run(search: Search, adapter: ModuleType, nodes: int | None) -> str:
    """One search, which ends `optimal`, `infeasible`, `unbounded`, `node_limit` or `failed`."""
    outer, bounds, options = search.outer, search.bounds, search.options
    settings = frozenset(search.emphasis), options.threads, options.seed
    tree = Tree(outer.with_cuts(outer.in_use), search.clock, len(search.subproblems) > 0, nodes, *settings)
    referee = Referee(search, checked=adapter is careful)
    search.check()
    try:
        verdict: str = adapter.search_tree(tree, referee)
    except Stop as stop:
        if stop.reason != "gap" or bounds.proven >= bounds.target:
            raise
        verdict = "optimal"
    except (Contradiction, Trouble) as error:
        if isinstance(error, Contradiction) and bounds.lower == bounds.proven:
            raise
        verdict = "failed"
    outer.keep(np.fromiter(referee.used, int))
    if verdict == "time_limit":
        raise Stop(verdict)
    if verdict == "infeasible" and bounds.point is not None and adapter is not careful:
        verdict = "failed"
    if verdict == "failed":
        _retract(search)
    return verdict


def _retract(search: Search) -> None:
    search.bounds.retract()
    search.root = None


def _may_have_run_off(search: Search) -> bool:
    """Whether to look for a ray that the solver did not report. It may take a far point for an optimum."""
    outer, point = search.outer, search.bounds.point
    far = point is not None and np.abs(point / outer.gauge.master.units).max(initial=0.0) > _FAR
    return far or careful.affordable_nodes(outer.scaled) >= _WORTH_A_CHECK


def _settle_unbounded(search: Search) -> None:
    """End the run if a checked ray bears the solver out. A master with cuts is known to be bounded."""
    if not search.subproblems and search.outer.solve(search.clock).status == "unbounded":
        _retract(search)
        raise Stop("unbounded")


def _confirm(search: Search, verdict: str) -> None:
    """End the run on a solver's verdict, unless a careful search of a delicate master refutes it."""
    outer, bounds = search.outer, search.bounds
    program, claim, objective = outer.with_cuts(outer.in_use), bounds.lower, bounds.upper
    nodes = careful.affordable_nodes(program)
    if is_delicate(program) and nodes >= max(_WORTH_A_CHECK, search.nodes):
        _settle_unbounded(search)
        bounds.lower = bounds.proven
        try:
            if _run(search, careful, nodes) == "infeasible":
                raise search.exhausted()
        finally:
            if bounds.upper == objective or (verdict == "optimal" and bounds.upper >= claim):
                bounds.lower = max(bounds.lower, claim)
            else:
                _retract(search)
        if bounds.point is not None and not bounds.nearly_closed:
            return
    elif spread(program) > _SUSPECT:
        search.note(
            f"Warning: even scaled, the master has coefficients {spread(program):.0e} apart, and it is too "
            "large for its solver's verdict to be checked. The bound may be wrong; tighten any big-M."
        )
    raise search.exhausted() if verdict == "infeasible" else Stop("numerical")


def _recover(search: Search) -> NoReturn:
    """Go on by the careful search, whose bounds need no solver's word."""
    outer = search.outer
    _retract(search)
    _settle_unbounded(search)
    nodes = _RECOVERY * max(careful.affordable_nodes(outer.with_cuts(outer.in_use)), _WORTH_A_CHECK)
    raise search.exhausted() if _run(search, careful, nodes) == "infeasible" else Stop("numerical")
