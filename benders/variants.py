"""The front door: the variants, each a short list of parts, and `solve`."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

from benders.cuts.bundles import Bundles
from benders.cuts.cut_sets import CutSets
from benders.cuts.implied import ImpliedBounds
from benders.cuts.purging import CutPool
from benders.cuts.selection import SelectCuts
from benders.cuts.strengthened import Strengthened
from benders.engine.clock import Clock
from benders.engine.errors import Stop, UsageError
from benders.engine.models.problem import Problem, compile_problem
from benders.engine.part import Part
from benders.engine.reporting import logged
from benders.engine.result import Progress, Result
from benders.engine.run.engine import Options
from benders.heuristics.mean_scenario import MeanScenario
from benders.heuristics.open_all import OpenAll
from benders.heuristics.restart import Restart
from benders.heuristics.rounding import Rounding
from benders.heuristics.stabilisation import InOut
from benders.heuristics.tailing_off import TailingOff
from benders.heuristics.tree_search import TreeSearch
from benders.methods import METHODS, Job, by_benders, by_the_better, directly
from benders.solvers import MASTERS

VARIANTS: dict[str, tuple[Part, ...]] = {
    "BD": (),
    "TCBD": (InOut(), TailingOff()),
    "TTCBD": (InOut(), TailingOff(), TreeSearch()),
    "TTSCBD": (InOut(), TailingOff(), TreeSearch(), Strengthened()),
    "TRTCBD": (InOut(), TailingOff(), TreeSearch(), Restart()),
    "TRTSCBD": (InOut(), TailingOff(), TreeSearch(), Strengthened(), Restart()),
}
DEFAULT = "Standard"
STANDARD: tuple[Part, ...] = (
    *(ImpliedBounds(), CutSets(scenarios=2), Bundles(), CutPool(), SelectCuts(), OpenAll()),
    *(InOut(), Rounding(), MeanScenario(), TailingOff()),
)

Variant = str | Sequence[Part] | None


def solve(
    problem: Problem,
    *,
    variant: Variant = None,
    method: str = "benders",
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

    The `method` `direct` solves the models as one, and `auto` goes by whichever of the two proves better.
    `variant` is a name in `VARIANTS` or a list of parts. The run ends when the best solution is
    within the relative `gap` of the bound, after `time_limit` seconds, after the root node if
    `root_only`, or on Ctrl-C. `solver` is `auto`, `gurobi` or `scip`. `progress` is called with
    the bounds as they move, and `log` with each note about the run. The standard logger `benders`
    gets both too, at the levels DEBUG and INFO.

    The subproblems run in `threads` threads: by default one for each core if they are all models,
    and else one. Given the address of a Dask `scheduler`, they run on its workers instead.
    """
    name, parts = resolve(variant)
    if method not in METHODS:
        raise UsageError(f"there is no method {method!r}; choose benders, direct or auto")
    if variant is not None and method != "benders":
        raise UsageError(f"a variant is one of Benders, and the method {method!r} has none")
    log, progress = logged(log, logging.INFO), logged(progress, logging.DEBUG)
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
        job = Job(problem, models, clock, options, scheduler)
        if method == "direct":
            result = directly(job)
        else:
            result = by_the_better(job, parts) if method == "auto" else by_benders(job, parts)
    return problem.finish(replace(result, variant=result.variant or name))


def resolve(variant: Variant) -> tuple[str, tuple[Part, ...]]:
    """A variant's name and its parts."""
    if variant is None or isinstance(variant, str):
        known = {**VARIANTS, DEFAULT: STANDARD}
        names = {name.lower(): name for name in known}
        name = names.get((variant or DEFAULT).lower())
        if name is None:
            raise UsageError(f"there is no variant {variant!r}; choose from {', '.join(known)}")
        return name, known[name]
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
