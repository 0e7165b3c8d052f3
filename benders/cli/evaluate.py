"""`benders evaluate`."""

from pathlib import Path
from typing import Any

import click

from benders.cli.exits import exit_code, reported_errors
from benders.cli.options import fitted, hold_threads, solve_options
from benders.cli.plans import plan_scenario

_CHOOSING = ("formulation", "inequalities", "tightening", "method", "variant")


@click.command()
@click.argument("source", metavar="SCENARIO", type=click.Path(path_type=Path))
@click.option(
    "--timetable", required=True, type=click.Path(path_type=Path), metavar="FILE", help="Its departures."
)
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Write the plan into this folder."
)
@click.option("--json", "as_json", is_flag=True, help="Print summary.json alone on standard output.")
@click.option("--variant")
@solve_options
def evaluate(source: Path, timetable: Path, out: Path | None, as_json: bool, **options: Any) -> None:
    """Find the best plan for a timetable of your own.

    FILE has a column `departure`, as a plan's timetable.csv does. Some models also need `units` or
    `line`. The options of solve on how to choose a timetable are accepted, with no effect.
    """
    with reported_errors():
        hold_threads(options["threads"])
        used = {name: value for name, value in fitted(options, [source]).items() if name not in _CHOOSING}
        summary = plan_scenario(source, out, as_json, used, timetable)
    raise SystemExit(int(exit_code(summary)))


for _option in evaluate.params:
    if isinstance(_option, click.Option) and _option.name in (*_CHOOSING, "master"):
        _option.hidden = True
