"""The phases of a run, from the first cuts to the result."""

from contextlib import suppress
from dataclasses import replace

from benders.bounding import bound_master
from benders.errors import Stop, Trouble, UsageError
from benders.result import Result
from benders.search import Search
from benders.solvers import EMPHASES
from benders.tree import cut_loop


def run(search: Search) -> Result:
    """Search until a reason to stop. The status `unbounded` means here: if there is any solution."""
    try:
        _prepare(search)
        for part in search.parts if search.subproblems else ():
            with suppress(Trouble):
                part.before_tree(search)
        if search.subproblems and not search.master.integer.any():
            cut_loop(search)
        search.run_tree(search.options.root_only)
        reason = "root_only"
    except Stop as stop:
        reason = stop.reason
    except Trouble as trouble:
        search.note(f"Warning: the run could not go on, as {trouble}.")
        reason = "numerical"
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
        bound_master(search)
    if (bound := search.problem.bound()) is not None:
        search.bounds.raise_bound(search.bounds.sign * bound)
    if (start := search.problem.start()) is not None:
        search.propose(start)
    search.exclude()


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
