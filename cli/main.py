"""The `benders` command."""

import io
import sys

import click

from benders.cli.compare import compare
from benders.cli.evaluate import evaluate
from benders.cli.init import init
from benders.cli.solve import solve
from benders.cli.study import study


@click.group(
    commands=[compare, evaluate, init, solve, study], context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="transit-benders")
def main() -> None:
    """Plan the timetable of a line or a network, or solve your own model by Benders decomposition.

    \b
    To try it:
      benders init demo
      benders solve demo/scenario.toml --out plan
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A console may lack the letters of a station's name.
