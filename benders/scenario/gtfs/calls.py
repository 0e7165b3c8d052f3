"""One trip's rows of `stop_times.txt`, as timed calls at stations."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from benders.scenario.gtfs.archive import Record
from benders.scenario.gtfs.stops import Station, Stop

_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


class Call(NamedTuple):
    """A stop at a station. Times are seconds after the start of the service day, and may pass 24:00."""

    station: Station
    arrival: int
    departure: int
    stop: str = ""  # The platform's ID.


def read_time(row: Record, column: str) -> int:
    """The seconds of a cell that holds a GTFS time."""
    match = _TIME.fullmatch(row[column])
    if not match:
        raise row.error(column, f"{row[column]!r} is not a time like 07:05:00 or 25:10:00")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def read_calls(rows: Sequence[Record], stops: Mapping[str, Stop]) -> tuple[Call, ...]:
    """The calls in order, with blank times filled in and two in a row at one station made one."""
    for row in rows:
        row.check()
    rows = sorted(rows, key=lambda row: row.parsed("stop_sequence", int, "a whole number"))
    calls: list[Call] = []
    for row, (arrival, departure) in zip(rows, _times(rows), strict=True):
        if row["stop_id"] not in stops:
            raise row.error("stop_id", f"{row['stop_id']!r} is not in stops.txt")
        if row.number("pickup_type") == row.number("drop_off_type") == "1":  # Nobody may board or leave.
            continue
        station, fault = stops[row["stop_id"]].station, stops[row["stop_id"]].fault
        if fault:
            raise fault
        if calls and calls[-1].station.id == station.id:
            arrival = calls.pop().arrival
        calls.append(Call(station, arrival, departure, row["stop_id"]))
    return tuple(calls)


def _times(rows: Sequence[Record]) -> list[tuple[int, int]]:
    times = _stated_times(rows)
    for end in (0, len(rows) - 1):
        if end not in times:
            raise rows[end].error("arrival_time", "a trip's first and last stops need a time")
    for first, last in pairwise(list(times)):
        leaves, arrives = times[first][1], times[last][0]
        for k, share in enumerate(_shares(rows[first : last + 1]), first + 1):
            passes = round(leaves + share * (arrives - leaves))
            times[k] = passes, passes
    return [times[k] for k in range(len(rows))]


def _stated_times(rows: Sequence[Record]) -> dict[int, tuple[int, int]]:
    """The arrival and departure of each row that has either, by its position."""
    times, latest = {}, 0
    for k, row in enumerate(rows):
        stated = []
        for column in ("arrival_time", "departure_time"):
            if row[column]:
                time = read_time(row, column)
                if latest - time > 12 * 3600:  # Some feeds go back to 00:00 at midnight.
                    time += 24 * 3600
                if time < latest:
                    raise row.error(column, f"{row[column]} is before the trip's previous time")
                stated.append(latest := time)
        if stated:
            times[k] = stated[0], stated[-1]
    return times


def _shares(rows: Sequence[Record]) -> list[float]:
    """How far each inner row lies from the first to the last: by distance if it is given, or else evenly."""
    try:
        along = [float(row["shape_dist_traveled"]) for row in rows]
    except ValueError:
        along = []
    if not (along and all(0 <= near < far < 1e12 for near, far in pairwise(along))):
        along = list(range(len(rows)))
    return [(distance - along[0]) / (along[-1] - along[0]) for distance in along[1:-1]]
