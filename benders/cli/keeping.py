"""Whether a run's answer takes the place of an earlier one."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from benders.cli.text import printable


def replaces(out: Path, summaries: Iterable[Mapping[str, Any]]) -> bool:
    """Whether to write to `out`. Runs that broke off with nothing leave an earlier answer."""
    failed = all(
        summary["objective"] is None and summary["stop_reason"] in ("interrupted", "numerical")
        for summary in summaries
    )
    return not (failed and spared(out))


def spared(out: Path) -> bool:
    """Whether `out` holds an earlier answer. If so, tell the user that it stays."""
    from benders.transit.output import holds_tables

    if held := holds_tables(out):
        click.echo(printable(f"Nothing was written. The earlier output in {out} is as it was."), err=True)
    return held
