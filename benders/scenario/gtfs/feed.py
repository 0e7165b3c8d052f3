"""A GTFS feed: its routes, stations, calendar and trips, each read when it is first needed."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from benders.scenario.errors import InputError, suggestion
from benders.scenario.gtfs.archive import Archive, Record
from benders.scenario.gtfs.calendar import Calendar, read_calendar
from benders.scenario.gtfs.calls import Call, read_calls, read_time
from benders.scenario.gtfs.stops import Station, read_stations

MOST_REPEATS = 200_000
_MOST_LISTED = 300


@dataclass(frozen=True)
class Route:
    """A row of `routes.txt`. `kind` is its `route_type`."""

    id: str
    short_name: str
    long_name: str
    kind: str

    @property
    def name(self) -> str:
        """Its names on one line, or its ID if it has none."""
        return " ".join(" ".join(dict.fromkeys([self.short_name, self.long_name])).split()) or self.id


@dataclass(frozen=True)
class Trip:
    """One run of a vehicle. `direction` is "0", "1" or empty."""

    id: str
    route: str
    service: str
    direction: str
    calls: tuple[Call, ...]

    @property
    def stops(self) -> tuple[str, ...]:
        """The names of its stations. Platforms often share nothing but their name."""
        return tuple(call.station.name for call in self.calls)

    def later(self, seconds: int) -> "Trip":
        """The same run, so much later."""
        calls = (Call(station, comes + seconds, goes + seconds) for station, comes, goes in self.calls)
        return replace(self, calls=tuple(calls))


class Feed:
    """A feed in a zip file or a folder."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.archive = Archive(self.path)

    @cached_property
    def routes(self) -> dict[str, Route]:
        """Every route, by its ID."""
        return {
            row["route_id"]: Route(
                row["route_id"], row["route_short_name"], row["route_long_name"], row.number("route_type")
            )
            for row in self.archive.records("routes.txt", ["route_id"])
        }

    @cached_property
    def stations(self) -> dict[str, Station]:
        """The station of each stop, by the stop's ID."""
        return read_stations(self.archive)

    @cached_property
    def calendar(self) -> Calendar:
        """When each service runs."""
        return read_calendar(self.archive)

    def route(self, name: str | None) -> Route:
        """The route with this ID or, failing that, this short or long name. None is the only route."""
        routes = list(self.routes.values())
        if name is None:
            if len(routes) == 1:
                return routes[0]
            raise InputError(f"{self.path}: choose a route with --route.{_listing(routes)}")
        if name in self.routes:
            return self.routes[name]
        wanted = name.strip().casefold()
        found = [route for route in routes if wanted in map(str.casefold, _names(route))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{self.path}: several routes are called {name!r}; give an ID.{_listing(found)}")
        hint = suggestion(name, [known for route in routes for known in _names(route)]) or "."
        raise InputError(f"{self.path}: there is no route {name!r}{hint}{_listing(routes)}")

    def trips(self, routes: Iterable[str] | None = None) -> list[Trip]:
        """The trips of the routes with these IDs, or of all, in one pass over `stop_times.txt`.

        A trip in `frequencies.txt` appears once for each run. Those with under two calls are left out.
        """
        where = None if routes is None else ("route_id", set(routes))
        rows = self.archive.records("trips.txt", ["route_id", "service_id", "trip_id"], where)
        wanted = {row["trip_id"]: row for row in rows}
        stop_times, starts = self._stop_times(wanted), self._starts(wanted)
        trips = []
        for name, row in wanted.items():
            calls = read_calls(stop_times.pop(name), self.stations) if name in stop_times else ()
            if len(calls) > 1:
                trip = Trip(name, row["route_id"], row["service_id"], row.number("direction_id"), calls)
                trips += [trip.later(start - calls[0].departure) for start in starts[name]] or [trip]
        return trips

    def _stop_times(self, trips: Mapping[str, Record]) -> dict[str, list[Record]]:
        rows = defaultdict(list)
        columns = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
        for row in self.archive.records("stop_times.txt", columns, ("trip_id", trips)):
            rows[row["trip_id"]].append(row)
        return rows

    def _starts(self, trips: Mapping[str, Record]) -> defaultdict[str, list[int]]:
        """When the trips in `frequencies.txt` leave: from `start_time` up to, but not at, `end_time`."""
        starts: defaultdict[str, list[int]] = defaultdict(list)
        if "frequencies.txt" not in self.archive:
            return starts
        columns, total = ["trip_id", "start_time", "end_time", "headway_secs"], 0
        for row in self.archive.records("frequencies.txt", columns, ("trip_id", trips)):
            if (headway := row.parsed("headway_secs", int, "a whole number")) <= 0:
                raise row.error("headway_secs", "must be above 0")
            times = range(read_time(row, "start_time"), read_time(row, "end_time"), headway)
            if not times:
                raise row.error("end_time", "must be after start_time; past midnight, write 25:10:00")
            if (total := total + len(times)) > MOST_REPEATS:
                raise row.error("headway_secs", f"the repeated trips pass the limit of {MOST_REPEATS:,}")
            starts[row["trip_id"]] += times
        return starts


def _names(route: Route) -> list[str]:
    return [name for name in (route.id, route.short_name, route.long_name) if name]


def _listing(routes: list[Route]) -> str:
    if not routes:
        return " The feed has no routes."
    shown = routes[:_MOST_LISTED]
    width = max(len(route.id) for route in shown)
    lines = [f"  {route.id:<{width}}  {route.name}" for route in shown]
    if len(routes) > len(shown):
        lines.append(f"  and {len(routes) - len(shown):,} more in routes.txt")
    return "\n".join([" The routes are:", *lines])
