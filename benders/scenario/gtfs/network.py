"""All the routes of a GTFS feed on one day, as lines."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

from benders.scenario.errors import InputError
from benders.scenario.gtfs.feed import Feed, Route, Trip
from benders.scenario.gtfs.importing import service_day
from benders.scenario.gtfs.pattern import Pattern, usual_pattern, with_directions


@dataclass(frozen=True)
class FeedLine:
    """One direction of a route: its usual pattern, and all of its trips on the day."""

    name: str
    route: Route
    pattern: Pattern
    trips: list[Trip]


@dataclass(frozen=True)
class Network:
    """A day's lines, and what the user should know about the choice of the day."""

    day: date
    lines: list[FeedLine]
    notes: list[str]


def read_network(feed: Feed, day: date | None = None) -> Network:
    """The lines that run on `day`: by default today, or else a typical date."""
    trips, calendar = [trip for trip in feed.trips() if trip.route in feed.routes], feed.calendar
    if not trips:
        raise InputError(f"{feed.path}: the feed has no trip with two stops or more")
    try:
        day, notes = service_day(calendar, {trip.service for trip in trips}, day)
    except InputError as error:
        raise InputError(f"{feed.path}: {error}") from None
    running, by_route = calendar.services(day), defaultdict(list)
    for trip in trips:
        if trip.service in running:
            by_route[trip.route].append(trip)
    lines, seen = [], Counter[str]()
    for key, own in sorted(by_route.items()):
        route, directed = feed.routes[key], with_directions(own)
        for direction in sorted({trip.direction for trip in directed}):
            one_way = [trip for trip in directed if trip.direction == direction]
            pattern = usual_pattern(one_way)
            name = f"{route.short_name or route.id} to {pattern.line.stations[-1]}"
            seen[name.casefold()] += 1
            count = seen[name.casefold()]
            lines.append(FeedLine(f"{name} ({count})" if count > 1 else name, route, pattern, one_way))
    return Network(day, lines, notes)


def walking_times(feed: Feed) -> dict[str, int]:
    """The longest `min_transfer_time` within each station that `transfers.txt` gives one for, by its name."""
    walks: dict[str, int] = {}
    if "transfers.txt" in feed.archive:
        for row in feed.archive.records("transfers.txt", ["from_stop_id", "to_stop_id"]):
            start, end = (feed.stations.get(row[column]) for column in ("from_stop_id", "to_stop_id"))
            if start and end and start.name == end.name and row["min_transfer_time"]:
                seconds = row.parsed("min_transfer_time", int, "a whole number")
                walks[start.name] = max(walks.get(start.name, 0), seconds)
    return walks
