"""A GTFS feed: its routes, stations, calendar and trips, each read when it is first needed."""

import os
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from benders.scenario.errors import InputError, suggestion
from benders.scenario.gtfs.archive import Archive, Record
from benders.scenario.gtfs.calendar import Calendar, read_calendar
from benders.scenario.gtfs.calls import Call, read_calls, read_time
from benders.scenario.gtfs.stops import Stop, read_stops

MOST_REPEATS = 200_000
_MOST_LISTED = 300
_MODES = {"tram": (0, 5, 9), "metro": (1, 12, 4), "rail": (2, 1), "ferry": (4, 10)}
"""Each mode's basic values of `route_type`, and last the hundreds of its extended ones."""


@dataclass(frozen=True)
class Route:
    """A row of `routes.txt`. `kind` is its `route_type`."""

    id: str
    short_name: str
    long_name: str
    kind: str
    agency: str = ""

    @property
    def mode(self) -> str:
        """`tram`, `metro`, `rail`, `ferry`, or for any other `bus`."""
        kind = int(self.kind) if self.kind.isdecimal() and len(self.kind) < 5 else 3
        return next(
            (mode for mode, (*basic, extended) in _MODES.items() if kind in basic or kind // 100 == extended),
            "bus",
        )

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
    listed_direction: str = ""  # The feed's, where `direction` is that of a section.
    block: str = ""

    @cached_property
    def stops(self) -> tuple[str, ...]:
        """The labels of its stations."""
        return tuple(call.station.label for call in self.calls)

    def later(self, seconds: int) -> "Trip":
        """The same run, so much later."""
        calls = (
            Call(station, comes + seconds, goes + seconds, stop) for station, comes, goes, stop in self.calls
        )
        return replace(self, calls=tuple(calls), block="")


class Feed:
    """A feed in a zip file or a folder."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.archive = Archive(self.path)
        self._faults: dict[str, InputError] = {}
        self._idle: set[int] = set()  # The lines of `frequencies.txt` whose period is empty.

    @property
    def faults(self) -> list[InputError]:
        """What is wrong with each trip that `trips` has left out."""
        return list(self._faults.values())

    def notes(self) -> list[str]:
        """What `trips` has left out."""
        notes = [
            f"Left out: {len(self._faults):,} of the feed's trips that cannot be used, as at {fault}."
            for fault in self.faults[:1]
        ]
        idle = f"Left out: {len(self._idle):,} of the rows of frequencies.txt, whose period is empty."
        return notes + [idle] * bool(self._idle)

    @cached_property
    def routes(self) -> dict[str, Route]:
        """Every route, by its ID."""
        return {
            row["route_id"]: Route(
                row["route_id"],
                row["route_short_name"],
                row["route_long_name"],
                row.number("route_type"),
                row["agency_id"],
            )
            for row in self.archive.records("routes.txt", ["route_id"])
        }

    @cached_property
    def stops(self) -> dict[str, Stop]:
        """Every stop, by its ID."""
        return read_stops(self.archive)

    @cached_property
    def calendar(self) -> Calendar:
        """When each service runs."""
        return read_calendar(self.archive)

    def agency(self, route: Route) -> dict[str, str]:
        """A route's row of `agency.txt`, if there is one."""
        rows = self.archive.records("agency.txt", []) if "agency.txt" in self.archive else ()
        row = next(
            (row for row in rows if route.agency in ("", row["agency_id"]) or not row["agency_id"]), None
        )
        return (
            {key: row[key] for key in ("agency_id", "agency_name", "agency_url", "agency_timezone")}
            if row
            else {}
        )

    def choose(self, names: Sequence[str], modes: Sequence[str]) -> list[Route]:
        """The named routes, or else all of these modes, or else all."""
        if names:
            return list(dict.fromkeys(self.route(name, modes) for name in names))
        routes = [route for route in self.routes.values() if not modes or route.mode in modes]
        if modes and not routes:
            held = ", ".join(sorted({route.mode for route in self.routes.values()}))
            raise InputError(
                f"{self.path}: no route is of the mode {' or '.join(modes)}; the feed has {held}"
            )
        return routes

    def services(self, routes: Iterable[str]) -> set[str]:
        """The services on which these routes have trips."""
        return {row["service_id"] for row in self._trip_rows(routes)}

    def route(self, name: str | None, modes: Sequence[str] = ()) -> Route:
        """The route with this ID or, failing that, this short or long name. None is the only route."""
        routes = self.choose([], modes)
        if name is None:
            if len(routes) == 1:
                return routes[0]
            raise InputError(f"{self.path}: choose a route with --route.{_listing(routes)}")
        if self.routes.get(name) in routes:
            return self.routes[name]
        wanted = name.strip().casefold()
        found = [route for route in routes if wanted in map(str.casefold, _names(route))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{self.path}: several routes are called {name!r}; give an ID.{_listing(found)}")
        hint = suggestion(name, [known for route in routes for known in _names(route)]) or "."
        raise InputError(f"{self.path}: there is no route {name!r}{hint}{_listing(routes)}")

    def trips(
        self, routes: Iterable[str] | None = None, services: Container[str] | None = None
    ) -> list[Trip]:
        """The trips of the routes and services with these IDs, or of all, in one pass over `stop_times.txt`.

        A trip in `frequencies.txt` appears once for each run. Those with under two calls are left out,
        and so are those that become `faults`.
        """
        rows = self._trip_rows(routes)
        wanted = {row["trip_id"]: row for row in rows if services is None or row["service_id"] in services}
        stop_times, starts, stops = self._stop_times(wanted), self._starts(wanted), self.stops
        trips = []
        for name, row in wanted.items():
            try:
                calls = read_calls(stop_times.pop(name), stops) if name in stop_times else ()
            except InputError as error:
                self._faults[name] = error
            if name not in self._faults and len(calls) > 1:
                trip = Trip(
                    name,
                    row["route_id"],
                    row["service_id"],
                    row.number("direction_id"),
                    calls,
                    block=row["block_id"],
                )
                trips += (
                    [trip.later(start - calls[0].departure) for start in starts[name]]
                    if name in starts
                    else [trip]
                )
        return trips

    def _trip_rows(self, routes: Iterable[str] | None) -> Iterable[Record]:
        where = None if routes is None else ("route_id", set(routes))
        return self.archive.records("trips.txt", ["route_id", "service_id", "trip_id"], where)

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
            try:
                times = _repeats(row)
            except InputError as error:
                self._faults[row["trip_id"]] = error
                continue
            if not times:
                self._idle.add(row.line)
            if (total := total + len(times)) > MOST_REPEATS:
                raise row.error("headway_secs", f"the repeated trips pass the limit of {MOST_REPEATS:,}")
            starts[row["trip_id"]] += times
        return starts


def _repeats(row: Record) -> range:
    if (headway := row.parsed("headway_secs", int, "a whole number")) <= 0:
        raise row.error("headway_secs", "must be above 0")
    start, end = read_time(row, "start_time"), read_time(row, "end_time")
    if end < start:
        raise row.error("end_time", "must be after start_time; past midnight, write 25:10:00")
    return range(start, end, headway)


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
