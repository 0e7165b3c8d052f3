"""The part of a feed's trips between two stations."""

from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace

from benders.scenario.errors import InputError, suggestion
from benders.scenario.gtfs.feed import Feed, Trip
from benders.scenario.gtfs.pattern import with_directions
from benders.scenario.names import folded


@dataclass(frozen=True)
class Section:
    """Trips cut at a section's ends. Those that run from its first station to its last have direction 0."""

    through: list[Trip]
    partial: list[Trip]  # Those that call at two of its stations or more, but not at both ends.
    stations: Set[str]


def cut_section(feed: Feed, trips: Sequence[Trip], ends: tuple[str, str]) -> Section:
    """The section between the stations with these names or IDs."""
    first, last = (_station(feed, trips, name) for name in ends)
    if first == last:
        raise InputError(f"{feed.path}: --from and --to are both {first!r}")
    through = []
    for trip in trips:
        for direction, (start, end) in (("0", (first, last)), ("1", (last, first))):
            if start in trip.stops and end in trip.stops[(k := trip.stops.index(start)) :]:
                calls = trip.calls[k : trip.stops.index(end, k) + 1]
                through.append(
                    replace(trip, calls=calls, direction=direction, listed_direction=trip.direction)
                )
    if not any(trip.direction == "0" for trip in through):
        raise InputError(f"{feed.path}: no trip runs from {first!r} to {last!r}")
    stations = {name for trip in through for name in trip.stops}
    whole = {trip.key for trip in through}
    partial = [
        _within(trip, (first, last), stations)
        for trip in trips
        if trip.key not in whole and len(stations.intersection(trip.stops)) > 1
    ]
    return Section(through, with_directions([*through, *partial])[len(through) :], stations)


def _within(trip: Trip, ends: tuple[str, str], stations: Set[str]) -> Trip:
    """The trip without what lies beyond an end of the section, and as yet without a direction."""
    inside = [k for k, name in enumerate(trip.stops) if name in stations]
    start = inside[0] if trip.stops[inside[0]] in ends else 0
    stop = inside[-1] + 1 if trip.stops[inside[-1]] in ends else len(trip.calls)
    return replace(trip, calls=trip.calls[start:stop], direction="", listed_direction=trip.direction)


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
