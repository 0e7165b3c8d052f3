"""A GTFS feed's first trains as a scenario to start from."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise, permutations

import numpy as np

from benders.scenario.clock import format_clock
from benders.scenario.errors import InputError
from benders.scenario.gtfs.feed import Feed
from benders.scenario.gtfs.importing import Imported, spelt
from benders.scenario.gtfs.network import FeedLine, read_network, walking_times
from benders.scenario.gtfs.starter import station_rows, toml_text
from benders.scenario.tables.writing import Row, csv_text
from benders.transit.first_train.scenario.example import BUSES

_PLAY_S = 600
_WALK_S = 120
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


def import_network(path: str | os.PathLike[str], day: date | None = None) -> Imported:
    """A scenario for every line that runs on `day`: by default today, or else a typical date."""
    feed = Feed(path)
    network = read_network(feed, day)
    transfers = list(_transfers(network.lines, walking_times(feed)))
    if not transfers:
        raise InputError(f"{feed.path}: no two routes meet at a station on {spelt(network.day)}")
    lines = [_line_row(line) for line in network.lines]
    stations = [
        {"line": line.name, **row} for line in network.lines for row in station_rows(line.pattern.line)
    ]
    name = toml_text(f"First trains of {feed.path.stem}, synthetic passengers")
    files = {
        "lines.csv": csv_text(list(lines[0]), lines),
        "stations.csv": csv_text(["line", "station", "run_s", "dwell_s"], stations),
        "transfers.csv": csv_text(list(transfers[0]), transfers),
        "timetable.csv": csv_text(["line", "departure"], lines),
        "scenario.toml": _SCENARIO.format(day=spelt(network.day), name=name, buses=BUSES),
    }
    places = len({row["station"] for row in transfers})
    notes = [
        f"{len(lines)} lines on {spelt(network.day)}, with {len(transfers)} transfers at {places} stations.",
        *network.notes,
        f"Each first train may move by {_PLAY_S // 60} minutes.",
    ]
    if partial := [line.name for line in network.lines if _starts_with_a_part(line)]:
        notes.append(f"Left out: earlier trips that miss some of the stations of {', '.join(partial)}.")
    return Imported(files, notes)


def _line_row(line: FeedLine) -> Row:
    """The first trip that serves the whole line, and the usual gap between the first few."""
    departures = sorted(set(line.pattern.departures))
    gaps, minute = np.diff(departures[:_EARLY_TRAINS]), departures[0] // 60 * 60
    return {
        "line": line.name,
        "earliest": format_clock(max(minute - _PLAY_S, 0)),
        "latest": format_clock(minute + _PLAY_S),
        "headway_s": round(float(np.median(gaps))) if len(gaps) else _LONE_HEADWAY_S,
        "departure": format_clock(departures[0]),
    }


def _starts_with_a_part(line: FeedLine) -> bool:
    return min(trip.calls[0].departure for trip in line.trips) < line.pattern.departures[0]


def _transfers(lines: Sequence[FeedLine], walks: dict[str, int]) -> Iterator[Row]:
    """A change wherever another line leaves for a station that the first does not serve."""
    random = np.random.default_rng(0)
    for feeder, onward in permutations(lines, 2):
        served, stops = feeder.pattern.line.stations, onward.pattern.line.stations
        for station, following in pairwise(stops) if feeder.route != onward.route else ():
            if station in served[1:] and following not in served:
                yield {
                    "station": station,
                    "from_line": feeder.name,
                    "to_line": onward.name,
                    "passengers": int(random.integers(5, 41)),
                    "walk_s": walks.get(station, _WALK_S),
                }
