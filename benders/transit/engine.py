"""The engine, as the transit models call it."""

from typing import Any

from benders import variants
from benders.engine.models.problem import Problem
from benders.engine.result import Result

DEFAULT = "TCBD"
"""These models bring their own starts and tight subproblems, which is what the standard variant adds."""


def solve(problem: Problem, variant: variants.Variant = None, **options: Any) -> Result:
    """`benders.solve`, with the transit models' default variant."""
    return variants.solve(problem, variant=DEFAULT if variant is None else variant, **options)


def variant_name(variant: variants.Variant) -> str:
    """The name that a run with this variant would report."""
    return variants.resolve(DEFAULT if variant is None else variant)[0]
