"""The front door: the variants, each a short list of parts, and `solve`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from benders.bounds import Bounds
from benders.clock import Clock
from benders.cuts.integer import IntegerCuts
from benders.cuts.linear import as_subproblems
from benders.cuts.strengthened import Strengthened
from benders.errors import Stop, UsageError
from benders.heuristics.restart import Restart
from benders.heuristics.stabilisation import InOut
from benders.heuristics.tailing_off import TailingOff
from benders.heuristics.tree_search import TreeSearch
from benders.part import Part
from benders.problem import Decomposition, Problem, compile_problem
from benders.program import Program
from benders.remote import DaskTeam
from benders.result import Progress, Result
from benders.run import run
from benders.search import Options, Search
from benders.solvers import MASTERS
from benders.subproblem import Subproblem
from benders.team import Team, cores, local_team

VARIANTS: dict[str, tuple[Part, ...]] = {
    "BD": (),
    "TCBD": (InOut(), TailingOff()),
    "TTCBD": (InOut(), TailingOff(), TreeSearch()),
    "TTSCBD": (InOut(), TailingOff(), TreeSearch(), Strengthened()),
    "TRTCBD": (InOut(), TailingOff(), TreeSearch(), Restart()),
    "TRTSCBD": (InOut(), TailingOff(), TreeSearch(), Strengthened(), Restart()),
}
DEFAULT = "TCBD"

Variant = str | Sequence[Part] | None


def solve(
    problem: Problem,
    *,
    variant: Variant = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    root_only: bool = False,
    solver: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
) -> Result:
    """Solve a problem by Benders branch-and-cut.

    `variant` is a name in `VARIANTS` or a list of parts. The run ends when the best solution is
    within the relative `gap` of the bound, after `time_limit` seconds, after the root node if
    `root_only`, or on Ctrl-C. `solver` is `auto`, `gurobi` or `scip`. `progress` is called with
    the bounds as they move, and `log` with each note about the run.

    The subproblems run in `threads` threads: by default one for each core if they are all models,
    and else one. Given the address of a Dask `scheduler`, they run on its workers instead.
    """
    name, parts = resolve(variant)
    options = Options(gap, root_only, solver, threads, seed, progress, log)
    check_options(gap=gap, time_limit=time_limit, solver=solver, threads=threads, seed=seed)
    if log and problem.description:
        log(problem.description)
    clock = Clock(time_limit)
    with clock.listening():
        try:
            models = compile_problem(problem, clock)
        except (Stop, KeyboardInterrupt) as stop:
            reason = stop.reason if isinstance(stop, Stop) else "interrupted"
            return Result("unknown", reason, seconds=clock.elapsed, variant=name)
        result = _search(problem, models, parts, clock, options, scheduler)
        if result.status == "unbounded":
            result = _unbounded_or_infeasible(problem, models, clock, options, scheduler, result)
    return problem.finish(replace(result, variant=name))


def resolve(variant: Variant) -> tuple[str, tuple[Part, ...]]:
    """A variant's name and its parts."""
    if variant is None or isinstance(variant, str):
        names = {name.lower(): name for name in VARIANTS}
        name = names.get((variant or DEFAULT).lower())
        if name is None:
            raise UsageError(f"there is no variant {variant!r}; choose from {', '.join(VARIANTS)}")
        return name, VARIANTS[name]
    parts = tuple(variant)
    if not all(isinstance(part, Part) for part in parts):
        raise UsageError("a variant is a name or a list of Part objects")
    return "+".join(type(part).__name__ for part in parts) or "BD", parts


def check_options(
    *,
    variant: Variant = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    solver: str = "auto",
    threads: int | None = None,
    seed: int = 0,
    **_: object,
) -> None:
    """Refuse an option of `solve` that is out of range."""
    resolve(variant)
    if not gap >= 0:
        raise UsageError(f"the gap must be 0 or more, not {gap}")
    if time_limit is not None and not time_limit >= 0:
        raise UsageError(f"the time limit must be 0 or more, not {time_limit}")
    if solver not in ("auto", *MASTERS):
        raise UsageError(f"there is no solver {solver!r}; choose from auto, {', '.join(MASTERS)}")
    if threads is not None and threads < 1:
        raise UsageError(f"the number of threads must be 1 or more, not {threads}")
    if not 0 <= seed < 2 * 10**9:
        raise UsageError(f"the seed must be from 0 to 1999999999, not {seed}")


def _search(
    problem: Problem,
    models: Decomposition,
    parts: Sequence[Part],
    clock: Clock,
    options: Options,
    scheduler: str | None,
) -> Result:
    parts = (*parts, IntegerCuts())
    subproblems = as_subproblems(models.subproblems)
    for part in parts:
        subproblems = [part.wrap(subproblem, models.master) for subproblem in subproblems]
    bounds = Bounds(options.gap, models.sign, clock, options.progress)
    team = _team(models, subproblems, clock, options.threads, scheduler)
    try:
        result = run(Search(problem, models.master, subproblems, team, parts, bounds, clock, options))
    finally:
        team.close()
    named = [
        model.split(solution) if isinstance(model, Program) else solution
        for model, solution in zip(models.subproblems, result.subproblems, strict=False)
    ]
    return replace(result, subproblems=named)


def _team(
    models: Decomposition,
    subproblems: Sequence[Subproblem],
    clock: Clock,
    threads: int | None,
    scheduler: str | None,
) -> Team:
    if scheduler is not None and subproblems:
        return DaskTeam(subproblems, scheduler, clock)
    # A user's own subproblems may share state, so they get threads only on request.
    plain = all(isinstance(model, Program) for model in models.subproblems)
    return local_team(subproblems, threads or (cores() if plain else 1))


def _unbounded_or_infeasible(
    problem: Problem,
    models: Decomposition,
    clock: Clock,
    options: Options,
    scheduler: str | None,
    first: Result,
) -> Result:
    """A problem whose relaxation is unbounded is unbounded if it has any solution, so look for one."""
    subproblems = [sub.costless() if isinstance(sub, Program) else sub for sub in models.subproblems]
    costless = Decomposition(models.master.costless(), subproblems, models.sign)
    quiet = replace(options, gap=float("inf"), root_only=False, progress=None, log=None)
    found = _search(problem, costless, (), clock, quiet, scheduler)
    status = "unbounded" if found.objective is not None else found.status
    reason = found.stop_reason if status == "unknown" else status
    return replace(first, status=status, stop_reason=reason, seconds=clock.elapsed)
