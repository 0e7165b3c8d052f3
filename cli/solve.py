"""`benders solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from benders.cli.exits import exit_code, reported_errors
from benders.cli.models import solve_model
from benders.cli.options import fitted, solve_options
from benders.cli.text import printable
from benders.cli.wording import closing_lines, opening_lines

if TYPE_CHECKING:
    from benders.transit.booking.plan import Plan


@click.command()
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Write the plan into this folder."
)
@click.option("--json", "as_json", is_flag=True, help="Print summary.json alone on standard output.")
@click.option("--variant", metavar="V", help="BD, TCBD (the default), TTCBD, TTSCBD, TRTCBD or TRTSCBD.")
@solve_options
def solve(source: Path, out: Path | None, as_json: bool, **options: Any) -> None:
    """Find a timetable and passenger plan for a scenario, or solve a model file.

    INPUT is a scenario.toml or the folder that holds one; an MPS or LP file, which may be gzipped; or the
    .cor file of a two-stage SMPS set. Ctrl-C stops with the best plan so far.

    The exit code is 0 with a plan, 2 for bad input, 3 if no plan exists, and 4 if a limit came first.
    """
    with reported_errors():
        from benders.general.formats import file_format

        run = solve_model if file_format(source) else _solve_scenario
        summary = run(source, out, as_json, fitted(options, [source]))
    raise SystemExit(int(exit_code(summary)))


def _solve_scenario(source: Path, out: Path | None, as_json: bool, options: dict[str, Any]) -> dict[str, Any]:
    plan = _plan(source, out, options.pop("overrides", {}), options)
    _print(plan, as_json)
    if out is not None:
        plan.write(out)
        click.echo(printable(f"Wrote {'the plan' if plan.flows else 'the summary'} to {out}"), err=as_json)
    elif plan.flows:
        click.echo("Nothing was written. Add --out DIR to keep the timetable and the flows.", err=as_json)
    return plan.summary


def _plan(source: Path, out: Path | None, overrides: dict[str, Any], options: dict[str, Any]) -> Plan:
    """Load and solve, having made sure first that the answer can be written."""
    from benders import transit
    from benders.cli.progress import progress_display
    from benders.scenario import load
    from benders.transit.booking.tables import COLUMNS
    from benders.transit.output import check_destination

    scenario = load(source, overrides)
    if out is not None:
        check_destination(out, COLUMNS, scenario.inputs)
    with progress_display() as display:
        for line in opening_lines(scenario):
            display.note(line)
        return transit.solve(scenario, progress=display.update, log=display.note, **options)


def _print(plan: Plan, as_json: bool) -> None:
    from benders.transit.output import summary_text

    lines = closing_lines(plan.summary, plan.scenario.settings.trains.capacity)
    click.echo(printable("\n".join(lines)), err=as_json)
    if as_json:
        click.echo(summary_text(plan.summary), nl=False)
