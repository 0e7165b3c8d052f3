"""A table of counts, as trips between stations on the scenario's day."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from benders.scenario import limits
from benders.scenario.arrays import Floats, Ints
from benders.scenario.clock import parse_clock
from benders.scenario.counts import layouts
from benders.scenario.counts.gates import estimated, event_finder, paired
from benders.scenario.errors import InputError
from benders.scenario.names import UnknownStation, station_finder, unknown_stations
from benders.scenario.settings import Input
from benders.scenario.tables.cells import Column
from benders.scenario.tables.days import interval_ends, on_the_day
from benders.scenario.tables.numerals import decimal_mark, parse_number
from benders.scenario.tables.reading import read_table
from benders.scenario.tables.table import BadRows, Table

_HOUR = 3600
_UNEVEN = 0.05
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Counts:
    """Passengers over `[start, end)` in seconds of the day, or at `start` if the two are equal."""

    origin: Ints
    destination: Ints
    start: Floats
    end: Floats
    passengers: Floats
    reserved: Floats | None = None
    at_exit: bool = False  # Whether the times are those at the destination.
    left_out: Counter[str] = field(default_factory=Counter)  # By the fields of `LeftOut`.
    notes: tuple[str, ...] = ()

    def taken(self, rows: Ints, share: float | Floats = 1.0) -> "Counts":
        """A share of each of these rows."""
        return replace(
            self,
            origin=self.origin[rows],
            destination=self.destination[rows],
            start=self.start[rows],
            end=self.end[rows],
            passengers=self.passengers[rows] * share,
            reserved=None if self.reserved is None else self.reserved[rows] * share,
        )


def counts_table(path: Path, options: Input, stations: Sequence[str]) -> Table:
    """The file's table, with a row for each count."""
    known = [*stations, *options.stations]
    table = read_table(path, layouts.COLUMNS, options, role="demand", stations=known, matrix_of="passengers")
    return layouts.long_form(table)


def read_counts(
    path: Path,
    stations: Sequence[str],
    closes: Ints,
    options: Input,
    travel: Callable[[], Floats],
    exact: bool = False,
) -> Counts:
    """The trips of the scenario's day, which lasts at each station until it `closes`.

    `travel` gives the seconds between stations, if pairs must be estimated. With `exact`, a time
    is never taken for the start of an interval.
    """
    reader = _Reader(counts_table(path, options, stations), stations, closes, exact)
    counts = reader.read(travel)
    return replace(counts, left_out=reader.left_out, notes=tuple(reader.said()))


class _Reader:
    """Narrows a table down to its usable rows, and keeps count of the others."""

    def __init__(self, table: Table, stations: Sequence[str], closes: Ints, exact: bool) -> None:
        self.table, self.options, self.stations, self.closes, self.exact = (
            table,
            table.options,
            stations,
            closes,
            exact,
        )
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []
        self.other_days, self.bad_rows, self.first_bad = 0, 0, ""
        names = table.columns
        self.by_station = "origin" not in names and "station" in names
        self.ends = ["station"] if self.by_station else ["origin", "destination"]
        self.times = layouts.time_columns(table)
        self.taps = self.by_station and "card" in names
        if self.taps:
            self.times, self.numbers, more = ["time"], [], ["event"]
        elif self.by_station and "event" not in names:
            self.numbers, more = ["entries", "exits"], []
        else:
            counted = self.times != ["time"] or layouts.has_counts(table)
            self.numbers, more = ["passengers"] * counted, ["event"] * self.by_station
        table.expect([*self.ends, *self.times, *self.numbers, *more], optional=["reserved"])
        table.expect(
            [name for name in ("date", "reserved") if name in self.options.columns and not table.places]
        )

    def read(self, travel: Callable[[], Floats]) -> Counts:
        self.table = layouts.without_totals(self.table)
        self._keep_days(layouts.chosen_rows(self.table))
        self._keep_days(self._usable(lambda: self._spans()[2]))
        layouts.refuse_mixed_days(self.table)
        self._known_stations()
        counts, (first, last, _), ends = self._usable(lambda: (self._counts(), self._spans(), self._ends()))
        start, end = first.astype(np.float64), last.astype(np.float64)
        if self.times == ["time"] and not (self.exact or self.taps):
            end = start + self._interval(start)
        if self.by_station:
            return self._from_gates(ends[0], start, end, counts, travel)
        if self.numbers and (summed := layouts.summed_columns(self.table)):
            self.notes.append(
                f"Counts are added up over {', '.join(map(repr, summed))}; [input.where] picks rows."
            )
        found = Counts(ends[0], ends[1], start, end, *counts, at_exit=self.options.time_is == "exit")
        return found if self.times else self._over_the_day(found)

    def said(self) -> list[str]:
        """The notes, with those on the rows that were not read."""
        notes = list(self.notes)
        if self.other_days:
            notes.append(f"The table's {self.other_days:,} passengers of other days or kinds are not read.")
        if self.bad_rows:
            notes.append(
                f"Rows that cannot be used are left out: {self.bad_rows:,}, such as {self.first_bad}."
            )
        return notes

    def _usable(self, read: Callable[[], _T]) -> _T:
        while True:
            try:
                return read()
            except BadRows as error:
                if "bad_rows" not in self.options.leave_out:
                    raise InputError(
                        f'{error} (leave_out = ["bad_rows"] under [input] skips such rows)'
                    ) from None
                self.bad_rows += int(error.rows.sum())
                self.first_bad = self.first_bad or error.place
                self.left_out["unusable"] += self._heads(error.rows)
                self.table = self.table.where(~error.rows)

    def _keep_days(self, keep: np.ndarray) -> None:
        if not keep.all():
            self.other_days += self._heads(~keep)
            self.table = self.table.where(keep)

    def _heads(self, rows: np.ndarray) -> int:
        """How many passengers these rows hold, as far as that can be read. Gates count each one twice."""
        table = self.table
        if "event" in table.columns and self.by_station:
            cells = table.columns["event"]
            kinds = [_or(event_finder(self.options), cell, True) for cell in cells.values]
            rows = rows & np.array(kinds, dtype=np.bool_)[cells.codes]
        if not self.numbers:
            return int(rows.sum())
        cells = table.columns[self.numbers[0]]
        mark = decimal_mark(cells.values) or self.options.decimal
        values = [
            _or(lambda text: parse_number(text, mark, table.decimal), cell, 0.0) for cell in cells.values
        ]
        return round(float(np.array(values)[cells.codes[rows]].sum()))

    def _positions(self, column: str) -> Ints:
        """Each row's station, or -1."""
        cells, find = self.table.columns[column], station_finder(self.stations, self.options.stations)
        return np.array([_or(find, cell, -1) for cell in cells.values], dtype=np.int64)[cells.codes]

    def _known_stations(self) -> None:
        table = self.table
        names: dict[str, tuple[int, str]] = {}
        unknown = np.zeros(len(table), dtype=np.bool_)
        for column in self.ends:
            cells = table.columns[column]
            filled = np.array([bool(cell.strip()) for cell in cells.values], dtype=np.bool_)[cells.codes]
            rows = np.flatnonzero((self._positions(column) < 0) & filled)
            unknown[rows] = True
            for code, first in zip(*np.unique(cells.codes[rows], return_index=True), strict=True):
                names.setdefault(cells.values[code].strip(), (int(rows[first]), column))
        if not names:
            return
        if "unknown_stations" in self.options.leave_out:
            self.left_out["unknown_station"] += self._heads(unknown)
            self.table = table.where(~unknown)
            return
        first, (row, column) = min(names.items(), key=lambda item: item[1][0])
        cause = ""
        try:
            station_finder(self.stations, self.options.stations)(first)
        except UnknownStation as error:
            cause = str(error)
        if others := [name for name in names if name != first]:
            cause += f" Also unknown: {unknown_stations(others, self.stations)}."
        advice = (
            ' For trips beyond this line, add [network], or leave_out = ["unknown_stations"] under [input].'
        )
        raise table.error(row, column, f"{cause}{'' if cause[-1] in '.?' else '.'}{advice}")

    def _ends(self) -> list[Ints]:
        if self.by_station and "event" in self.table.columns:
            self.table.parse("event", event_finder(self.options))
        if self.taps:
            self.table.parse("card", str)
        return [self.table.stations(column, self.stations) for column in self.ends]

    def _spans(self) -> tuple[Ints, Ints, np.ndarray]:
        """Each row's start and end, and whether it belongs to the day."""
        table, times = self.table, self.times
        if times in ([], ["hour"]):
            dates, written = Column([""], np.zeros(len(table), dtype=np.int64)), _hours(table)
        else:
            dates, written = table.moments(times[0])
        closes = np.append(self.closes, self.closes.max())[self._positions(self.ends[0])]
        first, today = on_the_day(table, (*times, "date")[0], dates, written, closes * bool(times))
        if "end" in times:
            return first, interval_ends(table, dates, written, first), today
        return (
            first,
            first + {"hour": _HOUR, "start": self.options.interval_s or 0}.get("".join(times), 0),
            today,
        )

    def _interval(self, times: Floats) -> int:
        """How long an interval each time starts. Operators often stamp an hour's count with its start."""
        if self.options.interval_s:
            return self.options.interval_s
        stamps = np.unique(times).astype(np.int64)
        grid = int(np.gcd.reduce([*stamps.tolist(), _HOUR]))
        if len(stamps) > 1 and grid == _HOUR:
            self.notes.append(
                "Every time in the demand is on the hour, so each is read as the hour that it starts. "
                "If they are exact, set interval_s = 1 under [input]."
            )
            return _HOUR
        if len(stamps) > 3 and grid >= 300 and np.median(np.diff(stamps)) == grid:
            self.notes.append(
                f"Every time in the demand is on a full {grid // 60} minutes, and is read as exact. "
                f"If each starts an interval, set interval_s = {grid} under [input]."
            )
        return 0

    def _counts(self) -> tuple[Floats, Floats | None]:
        """Each row's passengers and the reserved among them, or its entries and exits."""
        table = self.table
        if self.numbers == ["entries", "exits"]:
            return table.numbers("entries"), table.numbers("exits")
        counts = {"passengers": table.numbers("passengers") if self.numbers else np.ones(len(table))}
        if "reserved" in table.columns:
            counts["reserved"] = table.numbers("reserved", empty=0.0)
            table.refuse(
                counts["reserved"] > counts["passengers"], "reserved", "is more than the row's passengers"
            )
        if self.times == ["time"] and not self.options.interval_s:
            for column, values in counts.items():
                table.refuse(
                    values % 1 != 0, column, "is not whole; only counts per interval may be fractional"
                )
        return counts["passengers"], counts.get("reserved")

    def _from_gates(
        self,
        station: Ints,
        start: Floats,
        end: Floats,
        counts: tuple[Floats, Floats | None],
        travel: Callable[[], Floats],
    ) -> Counts:
        entries, exits = counts
        if "event" in self.table.columns:
            kinds, codes = self.table.parse("event", event_finder(self.options))
            enters = np.array(kinds, dtype=np.bool_)[codes]
            entries, exits = entries * enters, entries * ~enters
        if self.taps:
            cards, codes = self.table.parse("card", str)
            card = np.unique(cards, return_inverse=True)[1][codes]
            once = np.unique(np.column_stack([card, start, station, enters]), axis=0, return_index=True)[1]
            if repeated := len(card) - len(once):
                self.notes.append(f"Taps that repeat another row count once: {repeated:,}.")
            station, start = station[once], start[once]
            first, last, lone = paired(card[once], start, enters[once])
            self.left_out["unpaired"] += lone
            return Counts(station[first], station[last], start[first], start[first], np.ones(len(first)))
        assert exits is not None
        if not self.times:
            raise InputError(
                f"{self.table.path}: to estimate trips, the entries and exits must be by interval"
            )
        if entries.any() and not exits.any():
            raise InputError(
                f"{self.table.path}: every count of exits is 0, and trips cannot be estimated from "
                "entries alone"
            )
        if abs(exits.sum() - entries.sum()) > _UNEVEN * entries.sum():
            self.notes.append(
                f"Warning: the table has {entries.sum():,.0f} entries but {exits.sum():,.0f} exits. "
                "The exits are scaled to the entries; check that both cover the same stations and hours."
            )
        seconds = travel()
        limits.within(
            self.table.path, seconds.size * 100, limits.DEMAND_CELLS, "pairs of stations times intervals"
        )
        *trips, misfit = estimated(station, start, end, entries, exits, seconds)
        found = Counts(*trips)  # type: ignore[arg-type]
        self.left_out["unpaired"] += round(float(entries.sum() - found.passengers.sum()))
        self.notes.append(
            "The table has entries and exits, and no trips, so who travels where is estimated. The estimate "
            f"keeps the entries, and misses the exits by {misfit:.1%}. The loads on sections are less sure."
        )
        return found

    def _over_the_day(self, counts: Counts) -> Counts:
        hours = np.array([int(hour) for hour in self.options.profile])
        weights = np.array(list(self.options.profile.values()))
        rows, hour = np.divmod(np.arange(len(counts.origin) * len(hours)), len(hours))
        self.notes.append(
            "The table has a day's totals, so the times of travel are estimated from input.profile."
        )
        start = float(_HOUR) * hours[hour]
        return replace(counts.taken(rows, weights[hour] / weights.sum()), start=start, end=start + _HOUR)


def _hours(table: Table) -> Ints:
    if "hour" not in table.columns:
        return np.zeros(len(table), dtype=np.int64)
    if any(":" in cell for cell in table.columns["hour"].values):
        values, codes = table.parse(
            "hour", lambda text: parse_clock(f"{text}:00" if text.isdigit() else text)
        )
        hours = np.array(values)[codes] / _HOUR
    else:
        hours = table.numbers("hour")
    table.refuse((hours % 1 != 0) | (hours > 47), "hour", "is not a whole hour from 0 to 47")
    return _HOUR * hours.astype(np.int64)


def _or(parse: Callable[[str], _T], cell: str, otherwise: _T) -> _T:
    try:
        return parse(cell if cell == cell.strip() else cell.strip())
    except ValueError:
        return otherwise
