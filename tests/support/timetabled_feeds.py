"""Made-up GTFS feeds from a few lines each, and the commands that plan their networks."""

import csv

from click.testing import CliRunner

from benders.cli.main import main
from benders.scenario.clock import parse_clock
from benders.scenario.examples import write_files


def every(minutes, first, last):
    """Departures in seconds, from one clock time to another."""
    return list(range(parse_clock(first), parse_clock(last) + 1, 60 * minutes))


def write_feed(folder, services, route_type=1):
    """A feed of services, each a route, its stops and its departures. Each section takes five minutes.

    Stops are words. `B-` takes nobody on, `B+` sets nobody down, and `B1` is a platform of the station `B`.
    """
    trips = ["route_id,service_id,trip_id"]
    calls = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type"]
    stops = set()
    for route, words, departures in services:
        for departure in departures:
            trip = len(trips)
            trips.append(f"{route},day,{trip}")
            for position, word in enumerate(words.split()):
                minutes = departure // 60 + 5 * position
                time = f"{minutes // 60:02d}:{minutes % 60:02d}:00"
                stop = word.rstrip("+-")
                stops |= {stop, stop[0]}
                calls.append(f"{trip},{time},{time},{stop},{position},{int('-' in word)},{int('+' in word)}")
    routes = dict.fromkeys(route for route, _, _ in services)
    tables = {
        "routes.txt": ["route_id,route_type", *(f"{route},{route_type}" for route in routes)],
        "stops.txt": [
            "stop_id,stop_name,parent_station",
            *(f"{stop},{stop[0]},{stop[0] if stop[1:] else ''}" for stop in sorted(stops)),
        ],
        "calendar_dates.txt": ["service_id,date,exception_type", "day,20250603,1"],
        "trips.txt": trips,
        "stop_times.txt": calls,
    }
    write_files(folder / "feed", {name: "\n".join(rows) + "\n" for name, rows in tables.items()})
    return folder / "feed"


def both_ways(route, words, departures):
    return [(route, words, departures), (route, " ".join(words.split()[::-1]), departures)]


def init(folder, feed, model, *flags):
    """Run `benders init`, and return what it says."""
    arguments = ["init", folder, "--gtfs", feed, "--model", model, *flags]
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.output


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
