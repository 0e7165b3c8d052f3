"""The table of models. Each is a package whose `MODEL` says how to solve it, imported when first needed."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from benders.transit.plan import Plan


@dataclass(frozen=True)
class Plugin:
    """What the front door needs of a model."""

    methods: tuple[str, ...]
    """The default comes first."""
    plan: type[Plan]
    solve: Callable[..., Plan]
    """Takes a scenario, and by keyword `method`, `gap`, `time_limit` and the options of `benders.solve`."""
    evaluate: Callable[..., Plan]
    """Takes a scenario and a timetable, and the same keywords but for `method`."""
    opening: Callable[[Any], list[str]]
    """A scenario's size and what was left out of it, in a line or two."""
    figures: Callable[[Any], dict[str, str]]
    """A plan's main figures in words, by a short label. The objective and the gap are not among them."""
    measures: tuple[str, ...] = ()
    """The summary's keys that a sweep tabulates."""
    options: tuple[str, ...] = ()
    """The further keywords that `solve` takes."""


def plugin(model: str) -> Plugin:
    """The plugin for a scenario's key `model`."""
    return importlib.import_module(f"benders.transit.{model.replace('-', '_')}.plugin").MODEL
