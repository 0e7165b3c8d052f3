"""The engine, as the transit models call it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from benders import variants
from benders.engine.models.problem import Problem
from benders.engine.part import Part
from benders.engine.result import Result

DEFAULT = "TCBD"
"""These models bring their own starts and tight subproblems, which is what the standard variant adds."""


def solve(
    problem: Problem,
    variant: variants.Variant = None,
    watchers: Sequence[Part] = (),
    first: Sequence[Part] = (),
    **options: Any,
) -> Result:
    """`benders.solve`, with the transit models' default variant. `watchers` are parts that only look on,
    and `first` a model's own, which go before the variant's."""
    name, parts = variants.resolve(DEFAULT if variant is None else variant)
    return replace(
        variants.solve(problem, variant=[*first, *parts, *watchers], explain=False, **options), variant=name
    )


def variant_name(variant: variants.Variant) -> str:
    """The name that a run with this variant would report."""
    return variants.resolve(DEFAULT if variant is None else variant)[0]
