"""Variants side by side."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benders.engine import interrupts
from benders.engine.models.problem import Problem
from benders.engine.plots import literal, new_figure, plot_bounds, png
from benders.engine.result import Result
from benders.inputs import Input, Opened, opened
from benders.plot_cache import plot_cache
from benders.scenario.base import BaseScenario
from benders.scenario.tables.writing import csv_text
from benders.transit.output import check_destination, write_output
from benders.variants import VARIANTS, Variant, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("comparison.csv", "comparison.json", "bounds.png")
_COLUMNS = (
    *("input", "variant", "status", "root_bound", "root_objective", "root_gap"),
    *("objective", "bound", "gap", "seconds", "nodes", "cuts"),
)
_HEADINGS = (
    "input",
    "variant",
    "status",
    "root bound",
    "root best",
    "root gap",
    "best",
    "bound",
    "gap",
    "time",
)


@dataclass
class Comparison:
    """The runs of `compare`. Printing it gives a table."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    """Each run's summary, with the name of its `input`."""
    results: dict[str, dict[str, Result]] = field(default_factory=dict)
    """Each run's result, by input and variant."""
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    """The files that were read, which `write` never replaces."""

    def __str__(self) -> str:
        table = [
            [*_HEADINGS, "nodes", "cuts"],
            *([_cell(key, row[key]) for key in _COLUMNS] for row in self.rows),
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        sides = "<<<" + ">" * (len(widths) - 3)
        return "\n".join(
            "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True))
            for line in table
        )

    def plot(self) -> Figure:
        """The bounds over time, with one panel for each input."""
        figure = new_figure(height=3.5 * len(self.results))
        for place, (name, results) in enumerate(self.results.items(), 1):
            plot_bounds(results, figure.add_subplot(len(self.results), 1, place)).set_title(literal(name))
        return figure

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write `comparison.csv`, `comparison.json` and `bounds.png`, in place of an earlier run's."""
        folder = Path(directory).absolute()
        check_destination(Path(directory), FILES, self.inputs)
        with plot_cache(next(path for path in (folder, *folder.parents) if path.exists())):
            picture = png(self.plot())
        contents = csv_text(_COLUMNS, self.rows), json.dumps(self.rows, indent=2) + "\n", picture
        summary = {"status": "compared", "runs": len(self.rows)}
        write_output(Path(directory), summary, dict(zip(FILES, contents, strict=True)), self.inputs)


def compare(
    inputs: Input | Iterable[Input] | Mapping[str, Input],
    variants: str | Iterable[Variant] | Mapping[str, Variant] = VARIANTS,
    *,
    overrides: Mapping[str, Any] | None = None,
    master: Sequence[str] = (),
    maximise: bool = False,
    each: Callable[[dict[str, Any]], None] | None = None,
    **options: Any,
) -> Comparison:
    """Solve each input with each variant, all six by default, one run after another.

    An input is a `Problem`, a scenario or a path. Give inputs or variants as a mapping to name them.
    `each` is called with every finished run's row, and the other options go to every solve.
    `master` names the master's variables of MPS and LP files, and `maximise` maximises model files.
    Ctrl-C ends the comparison with the runs so far.
    """
    variants = named_variants(variants)
    return run_all(open_all(inputs, overrides, master, options, maximise), variants, each, options)


def named_variants(variants: str | Iterable[Variant] | Mapping[str, Variant]) -> Mapping[str, Variant]:
    """The variants by their labels. An unknown one is refused."""
    if isinstance(variants, Mapping):
        return variants
    return _unique(resolve(variant) for variant in ([variants] if isinstance(variants, str) else variants))


def open_all(
    inputs: Input | Iterable[Input] | Mapping[str, Input],
    overrides: Mapping[str, Any] | None,
    master: Sequence[str],
    options: Iterable[str],
    maximise: bool = False,
) -> dict[str, Opened]:
    """Read every input, so that a bad one is refused before any run."""
    if not isinstance(inputs, Mapping):
        several = [inputs] if isinstance(inputs, Problem | BaseScenario | str | os.PathLike) else inputs
        inputs = _unique((_name(source), source) for source in several)
    return {name: opened(source, overrides, master, options, maximise) for name, source in inputs.items()}


def files_of(solvers: Mapping[str, Opened]) -> tuple[Path, ...]:
    """The files that these inputs were read from."""
    return tuple(path for solver in solvers.values() for path in solver.files)


def run_all(
    solvers: Mapping[str, Opened],
    variants: Mapping[str, Variant],
    each: Callable[[dict[str, Any]], None] | None,
    options: Mapping[str, Any],
) -> Comparison:
    """Solve each input with each variant, until Ctrl-C."""
    comparison = Comparison(inputs=files_of(solvers))
    try:
        for (name, solve), (label, variant) in product(solvers.items(), variants.items()):
            result, summary = solve(variant=variant, **options)
            comparison.results.setdefault(name, {})[label] = result
            comparison.rows.append({"input": name, **summary, "variant": label})
            if each:
                each(comparison.rows[-1])
            if result.stop_reason == "interrupted" or interrupts.heard():
                break
    except KeyboardInterrupt:
        if not comparison.rows:
            raise
    return comparison


def _name(source: Input) -> str:
    if isinstance(source, Problem | BaseScenario):
        return getattr(source, "name", type(source).__name__)
    path = Path(source).absolute()
    return path.parent.name if path.name == "scenario.toml" else path.name


def _unique(named: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A mapping that keeps every item, numbering the names that repeat."""
    items: dict[str, Any] = {}
    for name, item in named:
        items[f"{name} ({len(items) + 1})" if name in items else name] = item
    return items


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "-"
    if key.endswith("gap"):
        return f"{value:.2%}"
    if key == "seconds":
        return f"{value:.2f} s"
    return f"{value:,.7g}" if isinstance(value, float) else str(value)
