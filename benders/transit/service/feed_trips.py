"""A feed's trips as the service model's: on the window's steps, and closed by one over the whole line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from benders.scenario.gtfs import feed
from benders.scenario.gtfs.ledger import TOGETHER, Ledger
from benders.scenario.gtfs.pattern import Pattern
from benders.scenario.gtfs.window import Service, widened
from benders.transit.service.scenario import Trip


@dataclass(frozen=True)
class Way:
    """One direction's trips in order of their steps, and those of the feed that they stand for."""

    trips: list[Trip]
    imported: list[feed.Trip]
    closing_from: Trip | None
    """The feed's trip that runs the whole line as the window ends, as it was. None if one is added."""

    @property
    def whole_line_steps(self) -> list[int]:
        """When the trips over the whole line leave."""
        last = self.trips[-1]
        return [trip.step for trip in self.trips if (trip.first, trip.last) == (last.first, last.last)]

    def whole_line(self, service: Service) -> Service:
        """The window with just those trips."""
        departures = [service.start + service.step_s * step for step in self.whole_line_steps]
        return replace(service, departures=departures)


def on_the_grid(
    ledger: Ledger, runs: Sequence[feed.Trip], pattern: Pattern, service: Service, direction: int
) -> Way:
    """One direction's trips. Of two that would share a station in one step, the longer is kept.

    The model needs a trip over the whole line at the window's end. The last trip is made into that one if it
    leaves within half a headway, as a new one so close behind would misstate the headway and the fleet.
    """
    stops = pattern.stops[::-1] if direction else pattern.stops
    closing = Trip(service.slot(service.end), stops.index(pattern.stops[0]), stops.index(pattern.stops[-1]))
    by_step: dict[int, list[Trip]] = {}
    imported = []
    for run in sorted(runs, key=lambda run: -len(run.calls)):
        step = service.slot(pattern.nominal_departure(run))
        trip = Trip(step, stops.index(run.stops[0]), stops.index(run.stops[-1]))
        taken = by_step.setdefault(step, [])
        if any(step == closing.step or _meet(trip, other) for other in taken):
            ledger.leave_out([run], TOGETHER)
        else:
            taken.append(trip)
            imported.append(run)
    steps = sorted(by_step)
    headway = median([after - before for before, after in pairwise(steps)] or [0])
    closing_from = None
    if steps and closing.step - steps[-1] <= headway / 2:
        closing_from = by_step[steps[-1]].pop(0)
    trips = sorted(trip for taken in by_step.values() for trip in taken)
    return Way([*trips, closing], imported, closing_from)


def headway_limits(ways: Sequence[Way], step_s: int, dwell_s: float) -> tuple[int, int]:
    """The limits in seconds for today's headways, on a line with this longest dwell."""
    longest = max(after - before for way in ways for before, after in pairwise([0, *way.whole_line_steps]))
    shortest = longest
    for way in ways:
        for k, trip in enumerate(way.trips):
            following = next((other for other in way.trips[k + 1 :] if _meet(trip, other)), None)
            if following:
                shortest = min(shortest, following.step - trip.step)
    return widened(shortest, longest, step_s, dwell_s)


def _meet(one: Trip, other: Trip) -> bool:
    """Whether two trips of one direction share a station."""
    low, high = sorted((one.first, one.last))
    other_low, other_high = sorted((other.first, other.last))
    return low <= other_high and other_low <= high
