"""What the readers of networks share: tables with a column `line`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from benders.scenario.arrays import Floats
from benders.scenario.clock import DAY_S
from benders.scenario.errors import InputError, suggestion
from benders.scenario.line import Line
from benders.scenario.names import folded
from benders.scenario.settings import Input
from benders.scenario.tables.moments import parse_moment
from benders.scenario.tables.reading import Table, read_table


def filled_table(
    path: Path,
    role: str,
    required: Sequence[str],
    optional: Sequence[str],
    options: Input,
    more: Sequence[str] = (),
) -> Table:
    """A table with these columns and at least one row. No column is taken for a misspelling of the `more`."""
    table = read_table(path, [*required, *optional, *more], options, role=role)
    table.expect(required, optional)
    if not len(table):
        raise InputError(f"{path}: the table has no rows")
    return table


def clocks(table: Table, column: str) -> list[int]:
    """A column of clock times, with -1 for an empty cell."""
    values, codes = table.parse(column, lambda text: parse_moment(text, table.options.timezone)[1], -1)
    return [values[code] for code in codes.tolist()]


def durations(table: Table, column: str, empty: float | None = None) -> Floats:
    """A column of seconds, none above a day."""
    seconds = table.numbers(column, empty)
    table.refuse(seconds > DAY_S, column, "is more seconds than a day has")
    return seconds


def line_positions(table: Table, column: str, known: Sequence[str], source: str = "lines") -> list[int]:
    """A column of line names, as positions in `known`, which come from the table `source`."""
    places = {folded(name): position for position, name in enumerate(known)}
    names = table.names(column)
    for row, name in enumerate(names):
        if folded(name) not in places:
            raise table.error(row, column, f"{name!r} is not in the {source} table{suggestion(name, known)}")
    return [places[folded(name)] for name in names]


def read_track(table: Table, name: str) -> Line:
    """A line from its own rows of the stations table."""
    if len(table) < 2:
        raise InputError(f"{table.path}: line {name!r} needs at least two stations")
    run_s = durations(table, "run_s", np.nan)
    if (missing := np.isnan(run_s[:-1])).any():
        raise table.error(int(missing.argmax()), "run_s", "may be empty only at a line's last station")
    if run_s[-1] > 0:
        raise table.error(len(table) - 1, "run_s", "must be empty, as run_s is the time to the next station")
    return Line(tuple(table.names("station")), run_s[:-1], durations(table, "dwell_s"))


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once, in the order and the spelling in which it first comes."""
    found: dict[str, str] = {}
    for name in names:
        found.setdefault(folded(name), name)
    return list(found.values())
