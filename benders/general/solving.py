"""Solves a model from a file or another library, decomposed or whole."""

from dataclasses import replace
from typing import Any

from benders import variants
from benders.errors import UsageError
from benders.general.problem import GeneralProblem
from benders.result import Result


def solve(problem: GeneralProblem, method: str = "benders", **options: Any) -> Result:
    """Solve by the method `benders` or `direct`, with the options of `benders.solve`."""
    if method not in ("benders", "direct"):
        raise UsageError(f"there is no method {method!r}; choose benders or direct")
    problem = problem.whole() if method == "direct" else problem
    result = variants.solve(problem, **options)
    return replace(result, variant="direct") if method == "direct" else result


def summary(result: Result) -> dict[str, Any]:
    """A run's figures, and its notes, which start with what was found."""
    return {**result.summary(), "notes": list(result.notes)}
