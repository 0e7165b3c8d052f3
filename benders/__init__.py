"""Benders branch-and-cut on solver callbacks, and transit planning models that run on it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benders.clock import Clock
    from benders.comparison import Comparison, compare
    from benders.cuts.bundles import Bundles
    from benders.cuts.cut_sets import CutSets
    from benders.cuts.debug import DebugSolution
    from benders.cuts.groups import CutGroups
    from benders.cuts.implied import ImpliedBounds
    from benders.cuts.normalised import NormalisedCuts
    from benders.cuts.pareto import ParetoCuts
    from benders.cuts.pool import CutPool
    from benders.cuts.selection import SelectCuts
    from benders.cuts.strengthened import Strengthened
    from benders.errors import SolverError, UsageError
    from benders.general.decomposing import decompose
    from benders.heuristics.level import Level
    from benders.heuristics.local_branching import LocalBranching
    from benders.heuristics.mean_scenario import MeanScenario
    from benders.heuristics.open_all import OpenAll
    from benders.heuristics.restart import Restart
    from benders.heuristics.rounding import Rounding
    from benders.heuristics.stabilisation import InOut
    from benders.heuristics.tailing_off import TailingOff
    from benders.heuristics.tree_search import TreeSearch
    from benders.model import Model
    from benders.part import Part
    from benders.plots import plot_bounds
    from benders.problem import Problem
    from benders.program import Program
    from benders.result import Progress, Result
    from benders.search import Search
    from benders.subproblem import Cut, Evaluation, Goal, Subproblem, Wrapper
    from benders.variants import STANDARD, VARIANTS, solve

__all__ = [
    "STANDARD",
    "VARIANTS",
    "Bundles",
    "Clock",
    "Comparison",
    "Cut",
    "CutGroups",
    "CutPool",
    "CutSets",
    "DebugSolution",
    "Evaluation",
    "Goal",
    "ImpliedBounds",
    "InOut",
    "Level",
    "LocalBranching",
    "MeanScenario",
    "Model",
    "NormalisedCuts",
    "OpenAll",
    "ParetoCuts",
    "Part",
    "Problem",
    "Program",
    "Progress",
    "Restart",
    "Result",
    "Rounding",
    "Search",
    "SelectCuts",
    "SolverError",
    "Strengthened",
    "Subproblem",
    "TailingOff",
    "TreeSearch",
    "UsageError",
    "Wrapper",
    "compare",
    "decompose",
    "plot_bounds",
    "solve",
]

# Each name is imported on first use, so that `benders --help` loads no solver.
_HOMES = {
    "clock": ("Clock",),
    "comparison": ("Comparison", "compare"),
    "cuts.bundles": ("Bundles",),
    "cuts.cut_sets": ("CutSets",),
    "cuts.debug": ("DebugSolution",),
    "cuts.groups": ("CutGroups",),
    "cuts.implied": ("ImpliedBounds",),
    "cuts.normalised": ("NormalisedCuts",),
    "cuts.pareto": ("ParetoCuts",),
    "cuts.pool": ("CutPool",),
    "cuts.selection": ("SelectCuts",),
    "cuts.strengthened": ("Strengthened",),
    "errors": ("SolverError", "UsageError"),
    "general.decomposing": ("decompose",),
    "heuristics.level": ("Level",),
    "heuristics.local_branching": ("LocalBranching",),
    "heuristics.mean_scenario": ("MeanScenario",),
    "heuristics.open_all": ("OpenAll",),
    "heuristics.restart": ("Restart",),
    "heuristics.rounding": ("Rounding",),
    "heuristics.stabilisation": ("InOut",),
    "heuristics.tailing_off": ("TailingOff",),
    "heuristics.tree_search": ("TreeSearch",),
    "model": ("Model",),
    "part": ("Part",),
    "plots": ("plot_bounds",),
    "problem": ("Problem",),
    "program": ("Program",),
    "result": ("Progress", "Result"),
    "search": ("Search",),
    "subproblem": ("Cut", "Evaluation", "Goal", "Subproblem", "Wrapper"),
    "variants": ("STANDARD", "VARIANTS", "solve"),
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
