"""Solves any kind of input."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from benders import transit, variants
from benders.errors import UsageError
from benders.problem import Problem
from benders.result import Result
from benders.scenario import Scenario, load

Input = Problem | Scenario | str | os.PathLike[str]
Solved = tuple[Result, dict[str, Any]]


def opened(source: Input, overrides: Mapping[str, Any] | None = None) -> Callable[..., Solved]:
    """Read an input, and return the function that solves it with some options, for a result and a summary."""
    if not isinstance(source, Problem | Scenario):
        source = load(source, overrides)
    elif overrides:
        raise UsageError("overrides apply to a scenario's file only")
    return partial(_solve_problem if isinstance(source, Problem) else _solve_scenario, source)


def _solve_problem(problem: Any, **options: Any) -> Solved:
    result = variants.solve(problem, **options)
    return result, result.summary()


def _solve_scenario(scenario: Any, **options: Any) -> Solved:
    plan = transit.solve(scenario, **options)
    return plan.result, plan.summary
