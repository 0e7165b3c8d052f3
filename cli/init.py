"""`benders init`."""

import shlex
from pathlib import Path

import click

from benders.cli.exits import reported_errors
from benders.cli.text import printable


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--example", default="batong", show_default=True, metavar="NAME", help="The example to write.")
def init(directory: Path, example: str) -> None:
    """Write a scenario to start from into DIR.

    The example is Beijing's Batong line with synthetic demand. No file is overwritten.
    """
    with reported_errors():
        from benders.scenario.examples import write_example

        scenario = write_example(directory, example)
    click.echo(printable(f"Wrote {scenario} and its tables. The demand is synthetic."))
    click.echo(
        printable(
            f"Next: benders solve {shlex.quote(str(scenario))} --out {shlex.quote(str(directory / 'plan'))}"
        )
    )
