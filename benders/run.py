"""The phases of a run, from the first cuts to the result."""

import math
from dataclasses import replace

import numpy as np

from benders.conditioning import scaling_warning
from benders.errors import SolverError, Stop, UsageError
from benders.program import box_minimum
from benders.result import Result
from benders.search import Search
from benders.solvers import EMPHASES
from benders.solvers.highs import Lp
from benders.tree import cut_loop


def run(search: Search) -> Result:
    """Search until a reason to stop. The status `unbounded` means here: if there is any solution."""
    try:
        _prepare(search)
        for part in search.parts if search.subproblems else ():
            part.before_tree(search)
        if search.subproblems and not search.master.integer.any():
            cut_loop(search)
        search.run_tree(search.options.root_only)
        reason = "root_only"
    except Stop as stop:
        reason = stop.reason
    except KeyboardInterrupt:
        reason = "interrupted"
    return _result(search, reason)


def _prepare(search: Search) -> None:
    for part in search.parts:
        part.configure(search)
    if unknown := search.emphasis - set(EMPHASES):
        raise UsageError(f"no solver knows the emphasis {min(unknown)!r}; choose from {', '.join(EMPHASES)}")
    master = search.master
    for index, subproblem in enumerate(search.subproblems):
        if not (subproblem.exact or master.binary[subproblem.linking].all()):
            raise UsageError(
                f"subproblem {index} is not a linear program, so the master's variables in it must be binary"
            )
    if warning := scaling_warning([master, *search.programs]):
        search.note(warning)
    floors = search.ask("floor", search.clock)
    if any(floor is None for floor in floors):
        raise Stop("unbounded")
    search.floors = floors
    if search.subproblems and not master.integer.any():
        search.solver = "highs"
        if master.size:
            search.note("Master solver: highs (the master has no integer variable, so it needs no tree).")
    else:
        search.choose_solver(search.extended)
    if search.subproblems:
        _bound_master(search)
    if (bound := search.problem.bound()) is not None:
        search.bounds.raise_bound(search.bounds.sign * bound)
    if (start := search.problem.start()) is not None:
        search.propose(start)
    search.exclude()


def _bound_master(search: Search) -> None:
    """Add cuts until the master's relaxation has no direction in which it improves for ever."""
    extended, size = search.extended, search.master.size
    lowest = box_minimum(extended.cost, extended.lower, extended.upper) + extended.constant
    if lowest == -math.inf:
        search.add_cuts([[floor] for floor in search.floors], np.zeros(size))
        search.permanent = np.arange(len(search.store))
        master = search.master
        lowest = box_minimum(master.cost, master.lower, master.upper) + master.constant
        lowest += sum(floor.least(master) for floor in search.floors)
    if lowest > -math.inf:
        search.bounds.raise_bound(lowest)
        return
    search.permanent = np.zeros(0, int)
    cone = extended.cone()
    is_theta = np.arange(extended.size) >= size
    reach = np.where(is_theta, math.inf, 1.0)
    lp = Lp(replace(cone, lower=np.maximum(cone.lower, -reach), upper=np.minimum(cone.upper, reach)))
    while True:
        new = search.store.rows(np.arange(len(search.permanent), len(search.store)))
        search.permanent = np.arange(len(search.store))
        lp.add_rows(new.matrix, np.full(len(new.ids), -math.inf), np.zeros(len(new.ids)))
        if lp.solve(search.clock) != "optimal":
            raise SolverError("could not tell whether the master is bounded; check the model's scaling")
        ray = lp.values()
        if lp.objective >= -1e-9 * max(1.0, float(np.abs(cone.cost) @ np.abs(ray))):
            return
        ids = search.add_cuts(search.ask("recede", ray[:size], search.clock), ray[:size])
        ids = ids[ids >= len(search.permanent)]
        if not (search.store.rows(ids).matrix @ ray > 1e-9).any():
            raise Stop("unbounded")


def _result(search: Search, reason: str) -> Result:
    bounds = search.bounds
    if bounds.closed or (reason == "numerical" and bounds.nearly_closed):
        status, reason = "optimal", "gap"
    elif reason in ("infeasible", "unbounded"):
        status = reason
    else:
        status = "unknown" if bounds.point is None else "feasible"
    last = bounds.now()
    result = Result(
        status,
        reason,
        seconds=last.seconds,
        master_seconds=last.seconds - search.subproblem_seconds,
        subproblem_seconds=search.subproblem_seconds,
        nodes=search.nodes,
        rounds=search.rounds,
        restarts=search.restarts,
        cuts=search.cut_counts,
        solver=search.solver,
        notes=search.notes,
    )
    if status in ("infeasible", "unbounded"):
        return result
    return replace(
        result,
        objective=last.objective,
        bound=last.bound,
        gap=last.gap,
        root=search.root or last,
        history=[*bounds.history, last],
        values={} if bounds.point is None else search.master.split(bounds.point),
        subproblems=bounds.solutions,
    )
