"""The rows of a demand table, in any of its layouts, as counts over spans of steps."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.scenario.errors import InputError, nearest
from benders.scenario.line import Line
from benders.scenario.names import TOTALS, folded
from benders.scenario.settings import Input, Window
from benders.scenario.tables.cells import Column
from benders.scenario.tables.days import interval_ends, on_the_day
from benders.scenario.tables.numerals import is_number
from benders.scenario.tables.reading import Table, read_table

_COLUMNS = ("origin", "destination", "time", "start", "end", "hour", "date", "passengers", "reserved")
_NO_COUNT = re.compile(r"(^|_)(id|card|ticket|gate|device|line|route|fare|price|type|code|row|index)($|_)")


@dataclass(frozen=True, eq=False)
class Trips:
    """Each row's passengers, who arrive over `[start, end)` in steps of their origin's window."""

    origin: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats
    reserved: Floats | None


def read_trips(path: Path, line: Line, window: Window, options: Input) -> Trips:
    """The rows of one demand file that belong to the scenario's day."""
    known = [*line.stations, *options.stations]
    table = read_table(path, _COLUMNS, options, role="demand", stations=known, matrix_of="passengers")
    times = _time_columns(table)
    counted = times != ["time"] or _has_counts(table)
    table.expect(["origin", "destination", *times, *["passengers"] * counted], optional=["reserved"])
    table.expect([name for name in ("date", "reserved") if name in options.columns and not table.places])
    table = _without_totals(table)
    origin = table.stations("origin", line.stations)
    dates, written = _hours(table) if times == ["hour"] else table.moments(times[0])
    first, today = on_the_day(table, times[0], dates, written, window.end + line.offsets[origin])
    opens = window.start + line.offsets[origin]
    if times == ["time"]:
        start = ((first - opens) // window.step_s).astype(np.float64)
        end = start + 1
    else:
        length = 3600 if times == ["hour"] else options.interval_s or 0
        last = interval_ends(table, dates, written, first) if "end" in times else first + length
        start, end = (first - opens) / window.step_s, (last - opens) / window.step_s
    table = table.where(today)
    destination = table.stations("destination", line.stations)
    counts = _counts(table, whole=times == ["time"])
    return Trips(origin[today], destination, start[today], end[today], *counts)


def _without_totals(table: Table) -> Table:
    """Drop the rows with `Total` for an origin and no destination, which repeat the others."""
    origin, destination = table.columns["origin"], table.columns["destination"]
    total = np.array([folded(cell) in TOTALS for cell in origin.values], dtype=np.bool_)
    if not total.any():
        return table
    empty = np.array([not cell.strip() for cell in destination.values], dtype=np.bool_)
    return table.where(~(total[origin.codes] & empty[destination.codes]))


def _time_columns(table: Table) -> list[str]:
    """Which layout the table has."""
    by_interval = "start" in table.columns or "end" in table.columns
    if by_interval and "time" in table.columns:
        raise InputError(f"{table.path}: give either the column 'time', or 'start' and 'end', not both")
    if by_interval:
        return ["start"] if "end" not in table.columns and table.options.interval_s else ["start", "end"]
    return ["hour"] if "hour" in table.columns and "time" not in table.columns else ["time"]


def _has_counts(table: Table) -> bool:
    """Whether a table by time should have `passengers`. Without it, each row is one trip."""
    options = table.options
    if "passengers" in table.columns or "passengers" in options.columns:
        return True
    if options.one_row_per_trip:
        return False
    others = [name for name in table.columns if name not in _COLUMNS]
    if nearest("passengers", others, cutoff=0.8):
        return True
    for name in others:
        cells = [cell.strip() for cell in table.columns[name].values[:1000] if cell.strip()]
        if cells and not _NO_COUNT.search(name) and all(len(cell) < 7 and is_number(cell) for cell in cells):
            raise InputError(
                f"{table.path}: no column 'passengers', and {name!r} may hold the counts; in the scenario, "
                f'set passengers = "{name}" under [input.columns], or one_row_per_trip = true under [input]'
            )
    return False


def _hours(table: Table) -> tuple[Column, Ints]:
    hours = table.numbers("hour")
    table.refuse((hours % 1 != 0) | (hours > 47), "hour", "is not a whole hour from 0 to 47")
    return Column([""], np.zeros(len(table), dtype=np.int64)), 3600 * hours.astype(np.int64)


def _counts(table: Table, whole: bool) -> tuple[Floats, Floats | None]:
    """Each row's passengers, and the reserved among them if the table says."""
    counted = "passengers" in table.columns
    counts = {"passengers": table.numbers("passengers") if counted else np.ones(len(table))}
    if "reserved" in table.columns:
        counts["reserved"] = table.numbers("reserved", empty=0.0)
        table.refuse(
            counts["reserved"] > counts["passengers"], "reserved", "is more than the row's passengers"
        )
    if whole:
        for column, values in counts.items():
            table.refuse(values % 1 != 0, column, "is not whole; only counts per interval may be fractional")
    return counts["passengers"], counts.get("reserved")
