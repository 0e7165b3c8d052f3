"""A plan's timetable as a GTFS feed."""

import csv
import io
import zipfile
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from benders.scenario import Line, Scenario

Rows = list[Sequence[object]]

_AGENCY = ("agency", "Placeholder agency", "https://example.com", "Etc/UTC")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEARS = (2020, 2049)
_METRO = 1
_MOST_NAMED = 5


def feed(scenario: Scenario, departures: ArrayLike) -> bytes:
    """`gtfs.zip` for trains that leave on these step boundaries.

    The same timetable always gives the same bytes. `notes` says what the feed lacks.
    """
    steps = np.asarray(departures, dtype=np.int64).tolist()
    trips = [("line", "daily", train + 1) for train in range(len(steps))]
    return _zipped(
        {
            "agency.txt": [("agency_id", "agency_name", "agency_url", "agency_timezone"), _AGENCY],
            "calendar.txt": [
                ("service_id", *_DAYS, "start_date", "end_date"),
                ("daily", *[1] * len(_DAYS), f"{_YEARS[0]}0101", f"{_YEARS[1]}1231"),
            ],
            "routes.txt": [
                ("route_id", "agency_id", "route_short_name", "route_long_name", "route_type"),
                ("line", _AGENCY[0], "", _one_line(scenario.name), _METRO),
            ],
            "stops.txt": _stops(scenario.line),
            "trips.txt": [("route_id", "service_id", "trip_id"), *trips],
            "stop_times.txt": _stop_times(scenario, steps),
        }
    )


def notes(scenario: Scenario) -> list[str]:
    """What someone who passes the feed on must know: missing coordinates first, then the placeholders."""
    placeholders = (
        f"gtfs.zip has placeholders for the agency, its time zone ({_AGENCY[3]}), the route type (metro) "
        f"and the calendar (every day from {_YEARS[0]} to {_YEARS[1]})."
    )
    line = scenario.line
    missing = [name for name, place in zip(line.stations, line.coordinates, strict=True) if place is None]
    if not missing:
        return [placeholders]
    which = ", ".join(missing) if len(missing) <= _MOST_NAMED else f"{len(missing)} stations"
    return [
        f"gtfs.zip has no coordinates for {'any station' if len(missing) == len(line.stations) else which}. "
        "Journey planners need them: give lat and lon in the stations table.",
        placeholders,
    ]


def _stops(line: Line) -> Rows:
    rows: Rows = [("stop_id", "stop_name", "stop_lat", "stop_lon")]
    for stop, (name, place) in enumerate(zip(line.stations, line.coordinates, strict=True), 1):
        degrees = ("", "") if place is None else (f"{place[0]:.6f}", f"{place[1]:.6f}")
        rows.append((stop, _one_line(name), *degrees))
    return rows


def _stop_times(scenario: Scenario, steps: list[int]) -> Rows:
    line, window = scenario.line, scenario.settings.window
    rows: Rows = [("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")]
    for train, step in enumerate(steps, 1):
        leaves = window.start + window.step_s * step + line.offsets
        # Rounding must not bring a train in before it has left the previous station.
        arrives = np.maximum(np.floor(leaves - line.dwell_s + 0.5), np.concatenate([[0], leaves[:-1]]))
        for stop, (arrival, departure) in enumerate(zip(arrives, leaves, strict=True), 1):
            rows.append((train, _time(int(arrival)), _time(int(departure)), stop, stop))
    return rows


def _time(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def _one_line(text: str) -> str:
    """GTFS allows no tab or line break in a field."""
    return " ".join(text.split())


def _zipped(tables: dict[str, Rows]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(rows)
            member = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            member.create_system, member.external_attr = 3, 0o100644 << 16
            archive.writestr(member, text.getvalue(), zipfile.ZIP_DEFLATED)
    return content.getvalue()
