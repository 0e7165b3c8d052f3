"""Both directions of a GTFS feed's route, with its short turns, as a scenario to start from."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from benders.scenario import InputError, Line
from benders.scenario.clock import format_clock
from benders.scenario.gtfs import feed
from benders.scenario.gtfs.choosing import Chosen, Imported, placeholder_capacity, spelt
from benders.scenario.gtfs.pattern import usual_pattern
from benders.scenario.gtfs.starter import carried_demand
from benders.scenario.gtfs.window import Service, choose_service
from benders.scenario.settings import Window
from benders.scenario.tables.writing import toml_section
from benders.transit.service.scenario import Trip
from benders.transit.service.starter import starter_files

_TURN_S = 120, 300, 600
"""The least that a turn is taken to be, the placeholder, and the most."""
_WHOLE_SHARE = 0.2


def import_route(
    path: str | os.PathLike[str],
    route: Sequence[str] = (),
    day: date | None = None,
    period: tuple[int, int] | None = None,
    **choice: Any,
) -> Imported:
    """A scenario for a route. The defaults are today and its busiest time."""
    chosen = Chosen(path, route, day, **choice)
    try:
        day, trips = chosen.on_the_day(chosen.trips)
        usual = choose_service(
            usual_pattern([trip for trip in trips if trip.direction == trips[0].direction]).departures, period
        )
        near = [
            trip
            for trip in trips
            if trip.calls[-1].arrival > usual.start and trip.calls[0].departure <= usual.end
        ]
        stops = _stations(near if len({trip.direction for trip in near}) > 1 else trips)
        ways = [_along(trips, order) for order in (stops, stops[::-1])]
        there, back = (
            usual_pattern(own, chosen.counted is None, order)
            for own, order in zip(ways, (stops, stops[::-1]), strict=True)
        )
        service = choose_service(there.departures, period or (usual.start, usual.end))
    except InputError as error:
        raise InputError(f"{chosen.place}: {error}") from None
    # The stations table has one dwell for both directions, so the way back keeps its times in its runs.
    run_s = np.maximum(np.diff(back.line.offsets) - there.line.dwell_s[::-1][1:], 0)
    lines = there.line, replace(there.line.reversed(), run_s=run_s, stop_ids=back.line.stop_ids)
    window = Window.model_construct(start=service.start, end=service.end, step_s=service.step_s)
    today, notes = _today(ways, stops, lines, window)
    turn_s = _turning_times(ways, stops, {end for trip in today for end in trip[1:]})
    tables, sections = chosen.demand(day)
    capacity = placeholder_capacity(chosen.routes[0])
    whole = [
        [trip.step for trip in today if trip[1:] == ends]
        for ends in ((0, len(stops) - 1), (len(stops) - 1, 0))
    ]
    services = [
        Service(window.start, window.step_s, [window.start + window.step_s * e for e in steps])
        for steps in whole
    ]
    demand = (
        chosen.counted.file.name
        if chosen.counted
        else [carried_demand(*own, capacity) for own in zip(lines, services, strict=True)]
    )
    listed = next(
        (trip.listed_direction if choice.get("section") else trip.direction for trip in ways[0]), ""
    )
    source = toml_section("gtfs", chosen.source(day, listed if listed in ("0", "1") else ""))
    name = f"{chosen.name}: {lines[0].stations[0]} and {lines[0].stations[-1]}"
    files = starter_files(
        lines,
        turn_s,
        {},
        window,
        today,
        demand,
        name,
        source=f"The stations, their times and timetable.csv come from a GTFS feed, for {spelt(day)}.",
        capacity=capacity,
        **_headways(today, whole, window.step_s),
        running=capacity // 25,
        sections=f"\n{source}{sections}",
    )
    turns = ", ".join(f"{lines[0].stations[k]} ({seconds} s)" for k, seconds in sorted(turn_s.items()))
    said = [
        f"{name}, {len(stops)} stations.",
        *chosen.feed.notes(),
        *chosen.notes,
        (
            f"timetable.csv has the {len(today)} trips in the window {format_clock(window.start)} to "
            f"{format_clock(window.end)} on {spelt(day)}; --window picks another period."
        ),
        *notes,
        (
            f"Trains turn at {turns}. These times are the feed's shortest, and it says nothing of "
            "sidings: check both in stations.csv."
        ),
    ]
    return Imported(files | tables, said)


def _stations(trips: Sequence[feed.Trip]) -> tuple[str, ...]:
    """The longest common pattern that also runs back, without any station that is served one way alone."""
    counts = [Counter(trip.stops for trip in trips if trip.direction == way) for way in "01"]
    if not all(counts):
        raise InputError("it runs in one direction only, and the service model needs both")
    usual = [
        max(
            (stops for stops, n in own.items() if n >= _WHOLE_SHARE * max(own.values())),
            key=lambda stops: (len(stops), own[stops]),
        )
        for own in counts
    ]
    stops = tuple(name for name in usual[0] if name in usual[1])
    if (
        len(stops) < 2
        or stops != tuple(name for name in usual[1][::-1] if name in usual[0])
        or len(set(stops)) < len(stops)
    ):
        raise InputError(
            "its two directions do not call at the same stations in turn; pick a section with --from and --to"
        )
    return stops


def _along(trips: Sequence[feed.Trip], stops: Sequence[str]) -> list[feed.Trip]:
    """Each trip's part on the line, if it runs this way and skips no station."""
    place, found = {name: k for k, name in enumerate(stops)}, []
    for trip in trips:
        calls = tuple(call for call in trip.calls if call.station.label in place)
        if len(calls) > 1 and all(
            place[b.station.label] - place[a.station.label] == 1 for a, b in pairwise(calls)
        ):
            found.append(replace(trip, calls=calls))
    return found


def _today(
    ways: Sequence[list[feed.Trip]], stops: Sequence[str], lines: Sequence[Line], window: Window
) -> tuple[list[Trip], list[str]]:
    found, notes, last = [], [], len(stops) - 1
    for way, own in enumerate(ways):
        trips: list[Trip] = []
        for run in sorted(own, key=lambda run: -len(run.calls)):
            first, end = stops.index(run.stops[0]), stops.index(run.stops[-1])
            nominal = run.calls[0].departure - int(lines[way].offsets[last - first if way else first])
            step = (nominal - window.start + window.step_s // 2) // window.step_s
            if 0 < step <= window.steps:
                trips.append(Trip(step, first, end))
        closing = Trip(window.steps, *((last, 0) if way else (0, last)))
        if closing not in trips:
            notes.append(
                f"A last trip from {lines[way].stations[0]} is added at the window's end, so that "
                "everyone is carried."
            )
        kept = [closing]
        for trip in trips:
            kept += [trip] * all(trip.step != other.step or not _meet(trip, other) for other in kept)
        if twice := len(trips) - len(kept) + (closing not in trips):
            notes.append(
                f"Left out: {twice} from {lines[way].stations[0]}'s side that run together with another trip."
            )
        found += sorted(kept)
    return found, notes


def _meet(one: Trip, other: Trip) -> bool:
    return (
        one.direction == other.direction and min(one[1:]) <= max(other[1:]) and min(other[1:]) <= max(one[1:])
    )


def _headways(trips: Sequence[Trip], whole: Sequence[list[int]], step_s: int) -> dict[str, int]:
    """A quarter below today's shortest, and a quarter above its longest."""
    longest = max(int(np.diff([0, *steps]).max()) for steps in whole)
    gaps = [b.step - a.step for k, a in enumerate(trips) for b in trips[k + 1 : k + 9] if _meet(a, b)]
    return {
        "shortest": max(min(gaps, default=longest) * 3 // 4, 1) * step_s,
        "longest": -(-longest * 5 // 4) * step_s,
    }


def _turning_times(
    ways: Sequence[list[feed.Trip]], stops: Sequence[str], turning: set[int]
) -> dict[int, int]:
    """The shortest layover within a block, or else the usual time until the next trip back."""
    least, usual, most = _TURN_S
    leaving = defaultdict(list)
    for way, own in enumerate(ways):
        for trip in own:
            leaving[way, trip.stops[0]].append((trip.calls[0].departure, trip.block))
    by_block, by_time = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for way, own in enumerate(ways):
        for trip in own:
            later = [
                (time - trip.calls[-1].arrival, block) for time, block in leaving[1 - way, trip.stops[-1]]
            ]
            by_block[trip.stops[-1]] += [
                gap for gap, block in later if gap >= 0 and block and block == trip.block
            ]
            by_time[trip.stops[-1]] += sorted(gap for gap, _ in later if gap >= least)[:1]
    return {
        k: min(min(by_block[stops[k]] or [int(np.quantile(by_time[stops[k]] or [usual], 0.1))]), most)
        for k in turning
    }
