"""A GTFS feed's first trains as a scenario to start from."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise, permutations

import numpy as np

from benders.scenario.clock import format_clock
from benders.scenario.errors import InputError
from benders.scenario.gtfs.choosing import Imported, spelt
from benders.scenario.gtfs.feed import Feed
from benders.scenario.gtfs.network import FeedLine, read_network
from benders.scenario.gtfs.transfers import Transfers
from benders.scenario.tables.writing import Row, csv_text, station_rows, toml_text
from benders.transit.first_train.scenario.example import BUSES
from benders.transit.first_train.scenario.loading import MOST_CHOICES

_PLAY_S = 600
_DAY_START_S = 3 * 3600
_EARLY_TRAINS = 4
_LONE_HEADWAY_S = 3600

_SCENARIO = """\
# The lines, their first trains and their headways come from a GTFS feed, for {day}.
# The passenger counts are SYNTHETIC, drawn by a seeded generator. The limits on the first trains,
# the buses, and any walking time that the feed lacks are placeholders. Replace them with your own,
# and then change the name.

name = {name}
model = "first-train"

# The tables, by paths relative to this file. A line is one direction of a route.
lines = "lines.csv"          # line, earliest, latest, headway_s, and today's first departure
stations = "stations.csv"    # line, station, run_s (to the next one), dwell_s; in running order
transfers = "transfers.csv"  # station, from_line, to_line, passengers, walk_s

{buses}"""


def import_network(
    path: str | os.PathLike[str],
    day: date | None = None,
    route: Sequence[str] = (),
    modes: Sequence[str] = (),
    day_start: int = _DAY_START_S,
    leave_out: bool = True,
) -> Imported:
    """A scenario for every line that runs on `day`: by default today, or else a typical date.

    Trips before `day_start` belong to the night before. Bad trips are always left out.
    """
    feed = Feed(path)
    network = read_network(feed, day, route, modes)
    play_s = min(_PLAY_S, (MOST_CHOICES // len(network.lines) - 1) // 2 * 60)
    if play_s < 60:
        raise InputError(
            f"{feed.path}: its {len(network.lines):,} lines are too many; pick some with --route or --mode"
        )
    transfers = list(_transfers(network.lines, Transfers(feed), day_start))
    if not transfers:
        raise InputError(f"{feed.path}: no two routes meet at a station on {spelt(network.day)}")
    lines = [_line_row(line, day_start, play_s) for line in network.lines]
    stations = [
        {"line": line.name, **row} for line in network.lines for row in station_rows(line.pattern.line)
    ]
    name = toml_text(f"First trains of {feed.path.stem}, synthetic passengers")
    walks = any(row["to_station"] for row in transfers)
    files = {
        "lines.csv": csv_text(list(lines[0]), lines),
        "stations.csv": csv_text(["line", "station", "run_s", "dwell_s"], stations),
        "transfers.csv": csv_text([key for key in transfers[0] if walks or key != "to_station"], transfers),
        "timetable.csv": csv_text(["line", "departure"], lines),
        "scenario.toml": _SCENARIO.format(day=spelt(network.day), name=name, buses=BUSES),
    }
    places = len({row["station"] for row in transfers})
    notes = [
        f"{len(lines)} lines on {spelt(network.day)}, with {len(transfers)} transfers at {places} stations.",
        *network.notes,
        f"Each first train may move by {play_s // 60} minutes.",
    ]
    if night := sum(line.pattern.departures.index(_morning(line, day_start)[0]) for line in network.lines):
        notes.append(
            f"Left out: {night} night trips before {format_clock(day_start)}; --day-start sets that time."
        )
    if partial := [line.name for line in network.lines if _starts_with_a_part(line, day_start)]:
        notes.append(f"Left out: earlier trips that miss some of the stations of {', '.join(partial)}.")
    return Imported(files, notes)


def _morning(line: FeedLine, day_start: int) -> list[int]:
    times = sorted(set(line.pattern.departures))
    return [time for time in times if time >= day_start] or times


def _line_row(line: FeedLine, day_start: int, play_s: int) -> Row:
    """The first trip that serves the whole line, and the usual gap between the first few."""
    departures = _morning(line, day_start)
    gaps, minute = np.diff(departures[:_EARLY_TRAINS]), departures[0] // 60 * 60
    return {
        "line": line.name,
        "earliest": format_clock(max(minute - play_s, 0)),
        "latest": format_clock(minute + play_s),
        "headway_s": round(float(np.median(gaps))) if len(gaps) else _LONE_HEADWAY_S,
        "departure": format_clock(departures[0]),
    }


def _starts_with_a_part(line: FeedLine, day_start: int) -> bool:
    return any(day_start <= trip.calls[0].departure < _morning(line, day_start)[0] for trip in line.trips)


def _transfers(lines: Sequence[FeedLine], rules: Transfers, day_start: int) -> Iterator[Row]:
    """A change wherever another line leaves for a station that the first does not serve."""
    random, nearby = np.random.default_rng(0), defaultdict[str, list[str]](list)
    for start, end in rules.links():
        nearby[end] += [start] * (start != end)
    firsts = {}
    for line in lines:
        own = [trip for trip in line.trips if trip.stops == line.pattern.stops]
        firsts[line.name] = min(
            own, key=lambda trip: (trip.calls[0].departure < day_start, trip.calls[0].departure)
        )
    for feeder, onward in permutations(lines, 2):
        served, stops = feeder.pattern.stops, onward.pattern.stops
        first, second, listed = firsts[feeder.name], firsts[onward.name], set()
        for k, (station, following) in enumerate(pairwise(stops)) if feeder.route != onward.route else ():
            for start in (station, *nearby[station]) if following not in served else ():
                if start not in served[1:] or start in listed:
                    continue
                walk_s = rules.walk_s(first, first.calls[served.index(start, 1)], second, second.calls[k])
                if walk_s is not None:
                    listed.add(start)
                    yield {
                        "station": start,
                        "from_line": feeder.name,
                        "to_line": onward.name,
                        "passengers": int(random.integers(5, 41)),
                        "walk_s": walk_s,
                        "to_station": "" if start == station else station,
                    }
                    break
