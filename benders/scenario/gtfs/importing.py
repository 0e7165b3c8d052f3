"""One direction of a GTFS feed's route as a scenario to start from."""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import Any

from benders.scenario.clock import format_clock
from benders.scenario.errors import InputError
from benders.scenario.gtfs.choosing import Chosen, Imported, placeholder_capacity, spelt
from benders.scenario.gtfs.feed import Trip
from benders.scenario.gtfs.pattern import Pattern, usual_pattern
from benders.scenario.gtfs.starter import starter_files
from benders.scenario.gtfs.window import Service, choose_service
from benders.scenario.tables.writing import toml_section

MOST_STATIONS = 300


def import_route(
    path: str | os.PathLike[str],
    route: str | Sequence[str] | None = None,
    direction: str | None = None,
    day: date | None = None,
    period: tuple[int, int] | None = None,
    **choice: Any,
) -> Imported:
    """A scenario for one direction of a route. The defaults are direction 0, today and its busiest time."""
    if choice.get("section") and direction:
        raise InputError("--from and --to give the direction; leave out --direction")
    chosen = Chosen(path, route, day, **choice)
    try:
        direction, trips, others = _one_direction(chosen.trips, direction)
        day, trips = chosen.on_the_day(trips)
        pattern = usual_pattern(trips, plain=chosen.counted is None)
        stations = pattern.line.stations
        if len(stations) > MOST_STATIONS:
            raise InputError(f"its {len(stations):,} stations are above the limit of {MOST_STATIONS}")
        service = choose_service(pattern.departures, period)
    except InputError as error:
        raise InputError(f"{chosen.place}: {error}") from None
    name = f"{chosen.name}: {stations[0]} to {stations[-1]}"
    if choice.get("section"):
        listed = (trip.listed_direction for trip in trips if trip.route == chosen.routes[0].id)
        direction, others = next((way for way in listed if way in ("0", "1")), ""), []
    tables, sections = chosen.demand(day)
    sections = (
        "\n# What the plan's gtfs.zip keeps of the "
        f"feed.\n{toml_section('gtfs', chosen.source(day, direction))}{sections}"
    )
    counts = chosen.counted.file.name if chosen.counted else None
    files = starter_files(
        name, spelt(day), pattern.line, service, placeholder_capacity(chosen.routes[0]), counts, sections
    )
    notes = [f"{name}, {len(stations)} stations.", *others, *chosen.feed.notes(), *chosen.notes]
    return Imported(files | tables, [*notes, *_service_notes(day, service, pattern, trips)])


def _one_direction(trips: Sequence[Trip], direction: str | None) -> tuple[str, list[Trip], list[str]]:
    known = sorted({trip.direction for trip in trips})
    direction = direction or known[0]
    if direction not in known:
        raise InputError(f"no trip runs in direction {direction}; use --direction {known[0]}")
    notes = [f"This is direction {direction}; --direction {k} is the other." for k in known if k != direction]
    return direction, [trip for trip in trips if trip.direction == direction], notes


def _service_notes(day: date, service: Service, pattern: Pattern, trips: Sequence[Trip]) -> list[str]:
    count, half = len(service.departures), service.step_s // 2
    window = f"{format_clock(service.start)} to {format_clock(service.end)}"
    notes = [
        f"timetable.csv has the {count} train{'s' * (count != 1)} in the window {window} on {spelt(day)}; "
        "--window picks another period.",
        *_partial_trips(service, pattern, trips),
    ]
    times = [time for time in pattern.departures if service.departures[0] - half <= time < service.end + half]
    if any(time % service.step_s for time in times):
        notes.append(f"Departures are rounded to steps of {service.step_s} s.")
    if len(times) > count:
        notes.append(f"Left out: {len(times) - count} in the window that leave together with another trip.")
    if missing := pattern.line.coordinates.count(None):
        notes.append(f"The feed has no coordinates for {missing} of the stations; their cells are empty.")
    return notes


def _partial_trips(service: Service, pattern: Pattern, trips: Sequence[Trip]) -> list[str]:
    """A note on the window's trips that serve only a part of the line, and how to plan that part."""
    offsets = dict(zip(pattern.stops, pattern.line.offsets.tolist(), strict=True))
    parts = Counter[tuple[str, str]]()
    for trip in trips:
        shared = [call for call in trip.calls if call.station.label in offsets]
        if len(shared) > 1 and not pattern.is_served_by(trip):
            nominal = shared[0].departure - offsets[shared[0].station.label]
            parts[shared[0].station.id, shared[-1].station.id] += service.start < nominal <= service.end
    if not parts.total():
        return []
    (first, last), _ = parts.most_common(1)[0]
    return [
        f"Left out: {parts.total()} more in the window, which miss some of these stations. To plan "
        "a section or "
        f"a branch with every train on it, give its ends, as in --from {first} --to {last}."
    ]
