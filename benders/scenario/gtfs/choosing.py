"""The trips that a user picks from a feed: by route, mode, section and day."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from benders.scenario.errors import InputError, suggestion
from benders.scenario.gtfs.calendar import Calendar
from benders.scenario.gtfs.counted import Counted, CountsFile
from benders.scenario.gtfs.feed import Feed, Route, Trip
from benders.scenario.gtfs.ledger import spelt as spelt
from benders.scenario.gtfs.pattern import with_directions
from benders.scenario.names import folded
from benders.scenario.settings import Input, Settings
from benders.scenario.validation import validate

LINE_OPTIONS = ("route", "modes", "period", "section", "counts", "leave_out")
"""What every model of one line takes from `benders init`."""


@dataclass(frozen=True)
class Imported:
    """A scenario's files by name, and what the user should know about the choices behind them."""

    files: dict[str, str]
    notes: list[str]


class Chosen:
    """The trips of one line, on every date, with any counts that go with them."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        route: str | Sequence[str] | None = None,
        day: date | None = None,
        modes: Sequence[str] = (),
        section: tuple[str, str] | None = None,
        counts: CountsFile | None = None,
        leave_out: bool = False,
    ) -> None:
        self.feed = feed = Feed(path)
        names = [route] if isinstance(route, str) else list(route or ())
        self.modes, self.asked, self.notes = modes, day, list[str]()
        routes = feed.choose(names, modes) if names or section else [feed.route(None, modes)]
        trips = feed.trips([route.id for route in routes])
        if feed.faults and not leave_out and (names or not section):
            raise InputError(f"{feed.faults[0]} (--leave-out skips such trips)")
        self.counted = None if counts is None else Counted(feed, counts, _given(counts, leave_out), day)
        self.trips = _over(feed, trips, section) if section else _directed(trips)
        self.routes = [
            route for route in routes if any(trip.route == route.id for trip in self.trips)
        ] or routes
        self.place = f"{feed.path}, route {', '.join(route.id for route in self.routes)}"
        self.calendar = feed.calendar
        if not self.trips:
            raise InputError(f"{self.place}: the feed has no trip of this route with two stops or more")

    def on_the_day(self, trips: Sequence[Trip]) -> tuple[date, list[Trip]]:
        """The date, which is that of the counts if the feed covers it, and those of the trips that run
        then."""
        services, counted = {trip.service for trip in trips}, self.counted and self.counted.day
        if (
            counted
            and not self.calendar.services(self.asked or counted) & services
            and self.asked in (None, counted)
        ):
            day = (
                self.calendar.typical_date(services, counted, counted.weekday())
                or service_day(self.calendar, services, None)[0]
            )
            notes = [
                (
                    f"The feed has no such trip on the counts' date, {counted}, so the timetable is "
                    f"that of {day}."
                )
            ]
        else:
            day, notes = service_day(self.calendar, services, self.asked or counted or None)
        self.notes += notes
        running = self.calendar.services(day)
        return day, [trip for trip in trips if trip.service in running]

    def demand(self, day: date) -> tuple[dict[str, str], str]:
        """The tables and the scenario's sections that the counts need, if there are any."""
        if self.counted is None:
            return {}, ""
        by_rail = not self.modes and all(route.mode != "bus" for route in self.routes)
        others = [
            route for route in self.feed.choose([], self.modes) if not (by_rail and route.mode == "bus")
        ]
        trips = self.feed.trips([route.id for route in others], self.calendar.services(day))
        planned = [route.id for route in self.routes if any(trip.route == route.id for trip in trips)]
        found = self.counted.files(trips, planned)
        self.notes += self.counted.notes
        return found

    def source(self, day: date, direction: str | None) -> dict[str, Any]:
        """The keys of `[gtfs]`."""
        route = self.routes[0]
        keys: dict[str, Any] = {
            **self.feed.agency(route),
            "route_id": route.id,
            "route_short_name": route.short_name,
            "route_long_name": route.long_name,
            "route_type": int(route.kind) if route.kind.isdecimal() else "",
            "direction_id": int(direction) if direction else "",
            "date": str(day),
        }
        return {key: value for key, value in keys.items() if value != ""}

    @property
    def name(self) -> str:
        """What the line is called."""
        return (
            self.routes[0].name
            if len(self.routes) == 1
            else f"Routes {', '.join(r.short_name or r.id for r in self.routes)}"
        )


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


def placeholder_capacity(route: Route) -> int:
    """A placeholder for the kind of vehicle."""
    return {"metro": 1000, "rail": 1000, "tram": 250, "ferry": 250}.get(route.mode, 80)


def _given(counts: CountsFile, leave_out: bool) -> Input:
    keys = {"input.leave_out": ["bad_rows", "unknown_stations"]} if leave_out else {}
    trains = {"count": 1, "capacity": 1, "min_headway_s": 0, "max_headway_s": 0}
    rest = {"window": {"start": "00:00", "end": "01:00"}, "trains": trains}
    return validate(rest, str(counts.path), {**keys, **counts.keys}, Settings).input


def _directed(trips: Sequence[Trip]) -> list[Trip]:
    """Several routes may number their directions differently, so theirs are inferred."""
    if len({trip.route for trip in trips}) > 1:
        trips = [replace(trip, direction="") for trip in trips]
    return with_directions(trips) if trips else []


def _over(feed: Feed, trips: Sequence[Trip], section: tuple[str, str]) -> list[Trip]:
    """Each trip's part between two stations. Those from the first to the second get the direction 0."""
    first, last = (_station(feed, trips, name) for name in section)
    if first == last:
        raise InputError(f"{feed.path}: --from and --to are both {first!r}")
    found = []
    for trip in trips:
        for direction, (start, end) in (("0", (first, last)), ("1", (last, first))):
            if start in trip.stops and end in trip.stops[(k := trip.stops.index(start)) :]:
                calls = trip.calls[k : trip.stops.index(end, k) + 1]
                found.append(replace(trip, calls=calls, direction=direction, listed_direction=trip.direction))
    if not any(trip.direction == "0" for trip in found):
        raise InputError(f"{feed.path}: no trip runs from {first!r} to {last!r}")
    return found


def _station(feed: Feed, trips: Sequence[Trip], name: str) -> str:
    known = defaultdict(set)
    for stop, station in {(call.stop, call.station) for trip in trips for call in trip.calls}:
        for key in (stop, station.id, station.name, station.label, feed.stops[stop].code):
            known[folded(key)].add(station.label)
    found = sorted(known.get(folded(name), ()))
    if len(found) > 1:
        raise InputError(f"{feed.path}: {name!r} may be any of {', '.join(found)}; give its stop_id")
    if not found:
        hint = suggestion(name, {label for labels in known.values() for label in labels})
        raise InputError(f"{feed.path}: no such trip calls at {name!r}{hint}")
    return found[0]
