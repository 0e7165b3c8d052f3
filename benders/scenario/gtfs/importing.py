"""One route of a GTFS feed as a scenario to start from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from benders.scenario.clock import format_clock
from benders.scenario.errors import InputError
from benders.scenario.gtfs.calendar import Calendar
from benders.scenario.gtfs.feed import Feed, Route, Trip
from benders.scenario.gtfs.pattern import Pattern, usual_pattern, with_directions
from benders.scenario.gtfs.starter import starter_files
from benders.scenario.gtfs.window import Service, choose_service

MOST_STATIONS = 300


@dataclass(frozen=True)
class Imported:
    """A scenario's files by name, and what the user should know about the choices behind them."""

    files: dict[str, str]
    notes: list[str]


def import_route(
    path: str | os.PathLike[str],
    route: str | None,
    direction: str | None = None,
    day: date | None = None,
    period: tuple[int, int] | None = None,
) -> Imported:
    """A scenario for one direction of a route. The defaults are direction 0, today and its busiest time."""
    feed = Feed(path)
    chosen = feed.route(route)
    trips = feed.trips([chosen.id])
    calendar = feed.calendar
    try:
        return _imported(chosen, trips, calendar, direction, day, period)
    except InputError as error:
        raise InputError(f"{feed.path}, route {chosen.id}: {error}") from None


def _imported(
    route: Route,
    trips: Sequence[Trip],
    calendar: Calendar,
    direction: str | None,
    day: date | None,
    period: tuple[int, int] | None,
) -> Imported:
    trips, direction_notes = _one_direction(trips, direction)
    day, day_notes = service_day(calendar, {trip.service for trip in trips}, day)
    running = calendar.services(day)
    trips = [trip for trip in trips if trip.service in running]
    pattern = usual_pattern(trips)
    stations = pattern.line.stations
    if len(stations) > MOST_STATIONS:
        raise InputError(f"its {len(stations):,} stations are above the limit of {MOST_STATIONS}")
    service = choose_service(pattern.departures, period)
    name = f"{route.name}: {stations[0]} to {stations[-1]}"
    notes = [
        f"{name}, {len(stations)} stations.",
        *direction_notes,
        *day_notes,
        *_service_notes(day, service, pattern, len(trips)),
    ]
    return Imported(
        starter_files(name, spelt(day), pattern.line, service, placeholder_capacity(route)), notes
    )


def _one_direction(trips: Sequence[Trip], direction: str | None) -> tuple[list[Trip], list[str]]:
    if not trips:
        raise InputError("the feed has no trip of this route with two stops or more")
    trips = with_directions(trips)
    known = sorted({trip.direction for trip in trips})
    direction = direction or known[0]
    if direction not in known:
        raise InputError(f"no trip runs in direction {direction}; use --direction {known[0]}")
    notes = [f"This is direction {direction}; --direction {k} is the other." for k in known if k != direction]
    return [trip for trip in trips if trip.direction == direction], notes


def service_day(calendar: Calendar, services: set[str], asked: date | None) -> tuple[date, list[str]]:
    """The date asked for, or else today, or else a typical one."""
    day = asked or date.today()
    if calendar.services(day) & services:
        return day, []
    typical = calendar.typical_date(services, day)
    if typical is None:
        raise InputError("the feed's calendar has no date on which it runs")
    if asked:
        raise InputError(f"no such trip runs on {spelt(day)}; try --date {typical}")
    return typical, [
        f"The feed has no such trip today, so a typical date is used, {typical}; --date picks another."
    ]


def _service_notes(day: date, service: Service, pattern: Pattern, trips: int) -> list[str]:
    count, half = len(service.departures), service.step_s // 2
    window = f"{format_clock(service.start)} to {format_clock(service.end)}"
    notes = [
        f"timetable.csv has the {count} train{'s' * (count != 1)} in the window {window} on {spelt(day)}; "
        "--window picks another period."
    ]
    if partial := trips - len(pattern.departures):
        notes.append(f"Left out: {partial} of the day's {trips} trips, which miss some of these stations.")
    times = [time for time in pattern.departures if service.departures[0] - half <= time < service.end + half]
    if any(time % service.step_s for time in times):
        notes.append(f"Departures are rounded to steps of {service.step_s} s.")
    if len(times) > count:
        notes.append(f"Left out: {len(times) - count} in the window that leave together with another trip.")
    if missing := pattern.line.coordinates.count(None):
        notes.append(f"The feed has no coordinates for {missing} of the stations; their cells are empty.")
    return notes


def spelt(day: date) -> str:
    return f"{day:%A} {day.isoformat()}"


def placeholder_capacity(route: Route) -> int:
    """A placeholder for the kind of vehicle, from the basic or the extended `route_type`."""
    kind = int(route.kind) if route.kind.isdecimal() and len(route.kind) < 5 else 3
    if kind in (1, 2, 12) or kind // 100 in (1, 4):
        return 1000
    return 250 if kind in (0, 4) or kind // 100 in (9, 10) else 80
