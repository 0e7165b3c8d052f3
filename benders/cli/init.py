"""`benders init`."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from benders import registry
from benders.cli.exits import reported_errors
from benders.cli.text import printable


def _period(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    from benders.scenario.clock import DAY_S, parse_clock

    try:
        start, end = map(parse_clock, text.split("-"))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not two times, like 07:00-09:00") from None
    return start, end + DAY_S * (end < start)


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--example",
    metavar="NAME",
    help=f"{', '.join(registry.BUNDLED)}, or an installed model.  [default: {registry.DEFAULT}]",
)
@click.option("--gtfs", metavar="FEED", type=click.Path(path_type=Path), help="A GTFS zip file or folder.")
@click.option(
    "--model",
    metavar="NAME",
    help=f"The model that plans the feed: one route, or its whole network.  [default: {registry.DEFAULT}]",
)
@click.option("--route", metavar="ID", help="The route's ID or name. Leave it out to list the routes.")
@click.option("--direction", type=click.Choice(["0", "1"]), help="The feed's direction_id.  [default: 0]")
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]),
    metavar="YYYY-MM-DD",
    help="The timetable's date.  [default: today, or a typical date]",
)
@click.option(
    "--window",
    metavar="HH:MM-HH:MM",
    callback=_period,
    help="Take the trains that leave the first station in this period.  [default: the busiest hour]",
)
def init(
    directory: Path,
    example: str | None,
    gtfs: Path | None,
    model: str | None,
    route: str | None,
    direction: str | None,
    date: datetime | None,
    window: tuple[int, int] | None,
) -> None:
    """Write a scenario to start from into DIR.

    It comes from a GTFS feed, with its timetable, or else is an example.
    The demand is synthetic. No file is overwritten.
    """
    if gtfs is not None and example is not None:
        raise click.UsageError("give --example or --gtfs, not both")
    if gtfs is None and any(value is not None for value in (model, route, direction, date, window)):
        raise click.UsageError("--model, --route, --direction, --date and --window need --gtfs FEED")
    with reported_errors():
        from benders.scenario.examples import write_example, write_files

        if gtfs is None:
            scenario, notes = write_example(directory, registry.DEFAULT if example is None else example), []
        else:
            chosen = {"route": route, "direction": direction, "period": window}
            imported = _from_feed(model or registry.DEFAULT, gtfs, date, chosen)
            scenario, notes = write_files(directory, imported.files), imported.notes
    lines = [
        *notes,
        f"Wrote {scenario} and its tables. The demand is synthetic.",
        f"Next: benders solve {_quoted(scenario)} --out {_quoted(directory / 'plan')}",
    ]
    if gtfs is not None:
        timetable = _quoted(directory / "timetable.csv")
        lines.append(f"To compare: benders evaluate {_quoted(scenario)} --timetable {timetable}")
    click.echo(printable("\n".join(lines)))


def _from_feed(name: str, feed: Path, date: datetime | None, chosen: dict[str, Any]) -> Any:
    model = registry.plugin(name) if registry.knows(name) else None
    if model is None or model.from_gtfs is None:
        able = ", ".join(other for other in registry.names() if registry.plugin(other).from_gtfs)
        raise click.UsageError(f"--model {name} cannot start from a feed; choose from {able}")
    if not model.single_route and any(value is not None for value in chosen.values()):
        raise click.UsageError(
            f"--model {name} takes the whole feed, with no --route, --direction or --window"
        )
    return model.from_gtfs(feed, day=date.date() if date else None, **(chosen if model.single_route else {}))


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))
