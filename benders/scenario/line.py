"""One direction of a line: its stations and the times between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benders.scenario import limits
from benders.scenario.arrays import Floats, Ints
from benders.scenario.errors import InputError
from benders.scenario.names import clean_name, folded
from benders.scenario.settings import Input
from benders.scenario.tables.reading import Table, read_table

RULE_COLUMNS = ("pickup_type", "drop_off_type")
LINE_COLUMNS = ("station", "run_s", "dwell_s", "lat", "lon", "stop_id", *RULE_COLUMNS)

NEVER = 1
"""The `pickup_type` or `drop_off_type` of a stop at which nobody may board, or alight, as in GTFS."""


@dataclass(frozen=True, eq=False)
class Line:
    """Stations in running order. Section `k` runs from station `k` to station `k + 1`."""

    stations: tuple[str, ...]
    run_s: Floats  # [sections]
    dwell_s: Floats  # [stations]
    coordinates: tuple[tuple[float, float] | None, ...] = ()  # Each station's latitude and longitude.
    stop_ids: tuple[str, ...] = ()  # In the operator's GTFS feed.
    pickup_types: tuple[int, ...] = ()  # Each station's, as in GTFS. Empty if all are 0.
    drop_off_types: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not self.coordinates:
            object.__setattr__(self, "coordinates", (None,) * len(self.stations))

    @classmethod
    def of(cls, stations: int | Sequence[str], run_s: ArrayLike = 120, dwell_s: ArrayLike = 60) -> "Line":
        """A line from its stations' names or their number. A single time applies all along it."""
        names = [f"S{k + 1:02d}" for k in range(stations)] if isinstance(stations, int) else stations
        return cls(
            tuple(names),
            np.full(len(names) - 1, run_s, dtype=np.float64),
            np.full(len(names), dwell_s, dtype=np.float64),
        )

    @property
    def sections(self) -> int:
        """How many sections the line has."""
        return len(self.stations) - 1

    def reversed(self) -> "Line":
        """The same line the other way."""
        return Line(
            self.stations[::-1],
            self.run_s[::-1],
            self.dwell_s[::-1],
            self.coordinates[::-1],
            self.stop_ids[::-1],
            self.pickup_types[::-1],
            self.drop_off_types[::-1],
        )

    @property
    def has_stop_rules(self) -> bool:
        """Whether boarding or alighting is restricted at any station."""
        return any(self.pickup_types) or any(self.drop_off_types)

    @property
    def stop_rules(self) -> dict[str, tuple[int, ...]]:
        """Each station's `pickup_type` and `drop_off_type`, by those names."""
        usual = (0,) * len(self.stations)
        return {"pickup_type": self.pickup_types or usual, "drop_off_type": self.drop_off_types or usual}

    @property
    def may_board(self) -> NDArray[np.bool_]:
        """Whether trains take passengers on, by station."""
        return np.not_equal(self.stop_rules["pickup_type"], NEVER)

    @property
    def may_alight(self) -> NDArray[np.bool_]:
        """Whether trains set passengers down, by station."""
        return np.not_equal(self.stop_rules["drop_off_type"], NEVER)

    def allows(self, origin: Ints, destination: Ints) -> NDArray[np.bool_]:
        """Whether passengers may ride between these positions.

        The ends are always open: on a section, those who stay aboard seem to board or alight there.
        """
        boards = self.may_board[origin] | (origin == 0)
        alights = self.may_alight[destination] | (destination == self.sections)
        return boards & alights

    @cached_property
    def offsets(self) -> Ints:
        """Whole seconds from a train's departure at the first station to its departure at each."""
        exact = np.concatenate([[0.0], np.cumsum(self.run_s + self.dwell_s[1:])])
        return np.floor(exact.round(6) + 0.5).astype(np.int64)


def read_line(path: Path, options: Input | None = None) -> Line:
    """Read a stations table."""
    return line_of(read_table(path, LINE_COLUMNS, options, role="stations"))


def line_of(table: Table) -> Line:
    """The line in a stations table."""
    path = table.path
    table.expect(["station", "run_s", "dwell_s"])
    if len(table) < 2:
        raise InputError(f"{path}: a line needs at least two stations")
    limits.within(path, len(table), limits.STATIONS, "stations")
    names = unique_names(table, "station")
    run_s = table.numbers("run_s", empty=np.nan)
    if (missing := np.isnan(run_s[:-1])).any():
        raise table.error(int(missing.argmax()), "run_s", "only the last station's cell may be empty")
    if run_s[-1] > 0:
        raise table.error(len(table) - 1, "run_s", "must be empty, as run_s is the time to the next station")
    line = Line(
        tuple(names), run_s[:-1], table.numbers("dwell_s"), _coordinates(table), stop_ids(table, "stop_id")
    )
    return with_stop_rules(line, table)


def rule_cells(line: Line, station: int, prefix: str = "") -> dict[str, int]:
    """A station's `pickup_type` and `drop_off_type`, as cells of a stations table."""
    return {prefix + column: types[station] for column, types in line.stop_rules.items()}


def with_stop_rules(line: Line, table: Table, prefix: str = "") -> Line:
    """The line with its table's `pickup_type` and `drop_off_type`, whose names may have a prefix.

    Where the table lacks such a column, the line keeps what it has.
    """
    return replace(
        line,
        pickup_types=stop_types(table, f"{prefix}pickup_type") or line.pickup_types,
        drop_off_types=stop_types(table, f"{prefix}drop_off_type") or line.drop_off_types,
    )


def stop_types(table: Table, column: str) -> tuple[int, ...]:
    """A column of pickup or drop-off types, if the table has it."""
    if column not in table.columns:
        return ()
    types = table.numbers(column, empty=0)
    table.refuse(~np.isin(types, range(4)), column, "is not 0, 1, 2 or 3, as in GTFS")
    return tuple(types.astype(int).tolist())


def stop_ids(table: Table, column: str) -> tuple[str, ...]:
    """A column of a feed's IDs, if the table has it and it is complete."""
    cells = table.columns.get(column)
    if cells is None or not all(clean_name(cells[row]) for row in range(len(table))):
        return ()
    return tuple(table.names(column))


def unique_names(table: Table, column: str, advice: str = "") -> list[str]:
    """A column of names, none of which may come twice. `advice` ends the message."""
    names = table.names(column)
    seen: set[str] = set()
    for row, name in enumerate(names):
        if folded(name) in seen:
            raise table.error(row, column, f"{name!r} is listed twice{advice}")
        seen.add(folded(name))
    return names


def _coordinates(table: Table) -> tuple[tuple[float, float] | None, ...]:
    if "lat" not in table.columns and "lon" not in table.columns:
        return ()
    table.expect(["lat", "lon"])
    lat, lon = table.degrees("lat", 90), table.degrees("lon", 180)
    table.refuse(np.isnan(lon) & ~np.isnan(lat), "lat", "has no 'lon' beside it")
    table.refuse(np.isnan(lat) & ~np.isnan(lon), "lon", "has no 'lat' beside it")
    return tuple(None if np.isnan(y) else (y, x) for y, x in zip(lat.tolist(), lon.tolist(), strict=True))
