"""Benders branch-and-cut on solver callbacks, and transit planning models that run on it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benders.comparison import Comparison, compare
    from benders.cuts.strengthened import Strengthened
    from benders.errors import SolverError, UsageError
    from benders.heuristics.restart import Restart
    from benders.heuristics.stabilisation import InOut
    from benders.heuristics.tailing_off import TailingOff
    from benders.heuristics.tree_search import TreeSearch
    from benders.model import Model
    from benders.part import Part
    from benders.plots import plot_bounds
    from benders.problem import Problem
    from benders.result import Progress, Result
    from benders.search import Search
    from benders.subproblem import Cut, Evaluation, Subproblem
    from benders.variants import VARIANTS, solve

__all__ = [
    "VARIANTS",
    "Comparison",
    "Cut",
    "Evaluation",
    "InOut",
    "Model",
    "Part",
    "Problem",
    "Progress",
    "Restart",
    "Result",
    "Search",
    "SolverError",
    "Strengthened",
    "Subproblem",
    "TailingOff",
    "TreeSearch",
    "UsageError",
    "compare",
    "plot_bounds",
    "solve",
]

# Each name is imported on first use, so that `benders --help` loads no solver.
_HOMES = {
    "comparison": ("Comparison", "compare"),
    "cuts.strengthened": ("Strengthened",),
    "errors": ("SolverError", "UsageError"),
    "heuristics.restart": ("Restart",),
    "heuristics.stabilisation": ("InOut",),
    "heuristics.tailing_off": ("TailingOff",),
    "heuristics.tree_search": ("TreeSearch",),
    "model": ("Model",),
    "part": ("Part",),
    "plots": ("plot_bounds",),
    "problem": ("Problem",),
    "result": ("Progress", "Result"),
    "search": ("Search",),
    "subproblem": ("Cut", "Evaluation", "Subproblem"),
    "variants": ("VARIANTS", "solve"),
}


def __getattr__(name: str) -> Any:
    if name in ("scenario", "transit"):
        return importlib.import_module(f"benders.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"benders.{home}"), name)
    raise AttributeError(f"module 'benders' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "scenario", "transit"]
