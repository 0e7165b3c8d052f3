"""Made-up GTFS feeds, and a count of any feed's trips that owes nothing to the reader under test."""

import csv
import io
import random
import re
import zipfile
from collections import Counter, defaultdict
from datetime import date
from functools import lru_cache
from pathlib import Path

from benders.scenario.examples import write_files

DAY = date(2025, 6, 3)


def seconds(clock):
    hours, minutes, *rest = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + sum(rest)


def clock(time):
    return f"{time // 3600:02d}:{time // 60 % 60:02d}:{time % 60:02d}"


class MadeUpFeed:
    """A feed whose stations are single letters. The service `day` runs on `DAY`, and `other` next."""

    def __init__(self):
        self.route_types = {}
        self.trips = []
        self.stop_times = []
        self.frequencies = []

    def trip(self, stops, at, route="1", direction=0, service="day", dwells=None, rules=None):
        """Add a trip that leaves at a time. Runs take 120 s and dwells 30 s, unless `dwells` gives others.

        `rules` has the pickup and drop-off types of some stations.
        """
        name = f"t{len(self.trips)}"
        self.route_types.setdefault(route, 1)
        self.trips.append((route, service, name, direction))
        dwells = {stops[0]: 0, stops[-1]: 0} | (dwells or {})
        arrival = at - dwells[stops[0]]
        for order, stop in enumerate(stops):
            departure = arrival + dwells.get(stop, 30)
            types = (rules or {}).get(stop, (0, 0))
            self.stop_times.append((name, clock(arrival), clock(departure), stop, order, *types))
            arrival = departure + 120
        return name

    def every(self, minutes, stops, start, end, **keys):
        """Add trips from `start` up to, but not at, `end`."""
        for at in range(seconds(start), seconds(end), 60 * minutes):
            self.trip(stops, at, **keys)
        return self

    def both_ways(self, minutes, stops, start, end, **keys):
        self.every(minutes, stops, start, end, direction=0, **keys)
        return self.every(minutes, stops[::-1], start, end, direction=1, **keys)

    def repeat(self, name, minutes, start, end):
        self.frequencies.append((name, clock(seconds(start)), clock(seconds(end)), 60 * minutes))
        return self

    def write(self, folder):
        stops = sorted({row[3] for row in self.stop_times})
        tables = {
            "routes.txt": ("route_id,route_type", self.route_types.items()),
            "stops.txt": ("stop_id,stop_name,stop_lat,stop_lon", [(s, s, ord(s) / 10, 8) for s in stops]),
            "calendar_dates.txt": (
                "service_id,date,exception_type",
                [("day", 20250603, 1), ("other", 20250604, 1)],
            ),
            "trips.txt": ("route_id,service_id,trip_id,direction_id", self.trips),
            "stop_times.txt": (
                "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
                self.stop_times,
            ),
            "frequencies.txt": ("trip_id,start_time,end_time,headway_secs", self.frequencies),
        }
        texts = {
            name: "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])
            for name, (header, rows) in tables.items()
        }
        write_files(folder, texts)
        return folder


def random_feed(seed):
    """A line A to G, with a seeded choice of the things that real routes do."""
    draw = random.Random(seed)
    feed = MadeUpFeed()
    start = draw.choice([0, 5, 21]) * 3600
    kinds = [
        "ABCDEFG",
        "BCDE",
        "ABCD",
        "ABCDXY",
        "PQDEFG",
        "ACEG",
        "ABCDEFGHI",
        "ABCDA",
        "ABZDEFG",
        "CDEDC",
        "A",
    ]
    for stops in [kinds[0], *draw.sample(kinds, draw.randint(1, 4))]:
        route = draw.choice("112")
        service = "day" if stops == kinds[0] else draw.choice(["day", "day", "day", "other"])
        minutes = draw.choice([10, 15, 20, 30])
        dwells = {draw.choice(stops): draw.choice([0, 45, 240])}
        rules = {draw.choice(stops): draw.choice([(0, 0), (1, 0), (0, 1), (3, 3)])}
        # Two periods, which may meet, overlap or leave a gap in the service.
        begins = [start + draw.choice([300, 420, 3600]), start + draw.choice([2, 3, 5]) * 3600]
        for direction, way in enumerate((stops, stops[::-1])):
            keys = {
                "route": route,
                "direction": direction,
                "service": service,
                "dwells": dwells,
                "rules": rules,
            }
            for begin in begins:
                period = clock(begin + direction * draw.choice([0, 180])), clock(begin + 5400)
                if draw.random() < 0.5:
                    feed.every(minutes, way, *period, **keys)
                else:
                    feed.repeat(feed.trip(way, 600, **keys), minutes, *period)
    if start == 0:
        feed.trip(kinds[0], 0)
    return feed


@lru_cache(maxsize=8)
def feed_table(feed, name):
    """The rows of one of a feed's tables, or none if it lacks that."""
    if Path(feed).is_dir():
        path = Path(feed, name)
        text = path.read_text() if path.exists() else ""
    else:
        with zipfile.ZipFile(feed) as archive:
            members = [member for member in archive.namelist() if Path(member).name == name]
            text = archive.read(members[0]).decode("utf-8-sig") if members else ""
    return list(csv.DictReader(io.StringIO(text)))


def runs_by_trip(feed, routes, day=None):
    """How often each trip of these routes runs on a date, or on any."""
    repeats = defaultdict(int)
    for row in feed_table(feed, "frequencies.txt"):
        period = range(seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"]))
        repeats[row["trip_id"]] += len(period)
    running = None if day is None else _services(feed, day)
    return Counter(
        {
            row["trip_id"]: repeats.get(row["trip_id"]) or 1
            for row in feed_table(feed, "trips.txt")
            if row["route_id"] in routes and (running is None or row["service_id"] in running)
        }
    )


def _services(feed, day):
    stamp = f"{day:%Y%m%d}"
    running = {
        row["service_id"]
        for row in feed_table(feed, "calendar.txt")
        if row["start_date"] <= stamp <= row["end_date"] and row[f"{day:%A}".lower()] == "1"
    }
    for row in feed_table(feed, "calendar_dates.txt"):
        if row["date"] == stamp and row["exception_type"] == "1":
            running.add(row["service_id"])
        elif row["date"] == stamp:
            running.discard(row["service_id"])
    return running


def rows_of(imported, name):
    """The rows of a table that an import wrote."""
    return list(csv.DictReader(io.StringIO(imported.files[name])))


def check_account(feed, routes, imported):
    """Check that an import's trains and the trips that it names add up to the feed's.

    Returns the day's trips and how many of them were imported.
    """
    said = "\n".join(imported.notes)
    day = date.fromisoformat(re.search(r'^date = "(.*)"', imported.files["scenario.toml"], re.MULTILINE)[1])
    trains = len({row["train"] for row in rows_of(imported, "timetable.csv")})
    trains -= said.count("is added at the window's end")
    if twice := re.search(r"(\d+) of the imported trips run over the section both ways", said):
        trains -= int(twice[1])
    left_out = rows_of(imported, "left-out-trips.csv")
    named = Counter(row["trip_id"] for row in left_out)
    every = runs_by_trip(feed, routes)
    assert trains + len(left_out) == every.total()
    assert named <= every

    today = runs_by_trip(feed, routes, day)
    reasons = Counter(row["reason"] for row in left_out if row["trip_id"] in today)
    assert trains + reasons.total() == today.total()
    assert f"{today.total():,} in the feed, {trains:,} imported, {reasons.total():,} left out" in said
    for reason, count in reasons.items():
        assert f"  {count:,} {reason}" in said
    assert not {"for which the model has no place", "not running on this date"} & set(reasons)
    return today.total(), trains
