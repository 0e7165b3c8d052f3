import csv
import json
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest
from click.testing import CliRunner
from timetabled_feeds import both_ways, every, init, rows, write_feed

from benders import transit
from benders.cli.main import main
from benders.scenario.clock import parse_clock

FEED = {
    "routes.txt": "route_id,route_short_name,route_type\nr,Red,1\nb,Blue,1\n",
    "stops.txt": "stop_id,stop_name\n" + "".join(f"{name},{name}\n" for name in "ABXCD"),
    "calendar_dates.txt": "service_id,date,exception_type\nday,20300107,1\n",
    "trips.txt": "route_id,service_id,trip_id\nr,day,r1\nb,day,b1\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\n"
    "r1,05:00:00,08:00:00,600\nb1,05:20:00,08:00:00,900\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "r1,05:00:00,05:00:00,A,1\nr1,05:04:00,05:05:00,X,2\nr1,05:09:00,05:09:00,B,3\n"
    "b1,05:20:00,05:20:00,C,1\nb1,05:23:00,05:24:00,X,2\nb1,05:30:00,05:30:00,D,3\n",
    "transfers.txt": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nX,X,2,180\n",
}


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


def crossing(folder):
    (folder / "feed").mkdir()
    for name, text in FEED.items():
        (folder / "feed" / name).write_text(text)
    return folder / "feed"


def test_first_trains_of_two_lines_that_cross(tmp_path):
    run("init", tmp_path / "s", "--gtfs", crossing(tmp_path), "--model", "first-train")
    with open(tmp_path / "s/transfers.csv") as file:
        counts = {row["from_line"]: int(row["passengers"]) for row in csv.DictReader(file)}
    summary = json.loads(run("solve", tmp_path / "s", "--json").stdout)
    # Red's passengers are ready at 05:07 for 05:24, and Blue's at 05:26 for 05:35.
    assert summary["initial_objective"] == 17 * counts["Red to B"] + 9 * counts["Blue to D"]
    assert "synthetic" in summary["name"]


@pytest.mark.long
def test_barts_first_trains(shared, tmp_path):
    run("init", tmp_path, "--gtfs", shared / "data/gtfs/bart.zip", "--model", "first-train")
    summary = json.loads(
        run("solve", tmp_path, "--json", "--time-limit", 2, "--out", tmp_path / "plan").stdout
    )
    assert summary["bound"] <= summary["objective"] < summary["initial_objective"]
    assert "synthetic" in (tmp_path / "plan/report.html").read_text()


MORNING = every(15, "05:00", "08:00")


def imported(folder, services, *flags, **options):
    told = init(folder / "s", write_feed(folder, services, **options), "first-train", *flags)
    return folder / "s", told


def test_riders_take_a_parallel_route_and_get_no_bus(tmp_path):
    services = [
        *both_ways("1", "P Q C", MORNING),
        *both_ways("2", "W C D E", every(15, "05:10", "08:00")),
        *both_ways("3", "V C D E", every(15, "07:00", "08:00")),
    ]
    plan = transit.solve(imported(tmp_path, services)[0])
    for_e = [row for row in plan.connections if (row["from_line"], row["destination"]) == ("1 to C", "E")]
    assert [row["to_line"] for row in for_e] == ["2 to E", "3 to E"]
    assert {(row["line_taken"], row["wait_before_s"], row["bus"]) for row in for_e} == {("2 to E", 180, None)}


def test_only_those_bound_beyond_the_common_stations_wait_for_the_later_route(tmp_path):
    services = [("1", "P C", MORNING), ("2", "C D E", MORNING), ("3", "C D E F", every(15, "07:00", "08:00"))]
    plan = transit.solve(imported(tmp_path, services)[0])
    waits = {
        row["destination"]: row["wait_before_s"] / 60
        for row in plan.connections
        if (row["from_line"], row["to_line"]) == ("1 to C", "3 to F")
    }
    assert waits == {"E": 8, "F": 113}


def test_a_parallel_route_is_not_taken_where_the_feed_forbids_the_change(tmp_path):
    feed = write_feed(tmp_path, [("1", "P C", MORNING), ("2", "C E", MORNING), ("3", "C E", MORNING[8:])])
    (feed / "transfers.txt").write_text("from_stop_id,to_stop_id,transfer_type,to_route_id\nC,C,3,2\n")
    init(tmp_path / "s", feed, "first-train")
    (connection,) = transit.solve(tmp_path / "s").connections
    assert (connection["line_taken"], connection["wait_before_s"]) == ("3 to E", 113 * 60)


@pytest.mark.parametrize(
    ("other", "route_type", "shared"),
    [
        ("V B C W", 1, "BC"),
        ("A C W", 1, "AC"),
        ("V B W", 1, ""),
        ("W C B V", 1, ""),
        ("V B C W", 3, ""),
        ("V B1 C1 W", 1, ""),
    ],
    ids=["trunk", "express", "crossing", "other way", "buses", "own platforms"],
)
def test_which_lines_share_a_platform(tmp_path, other, route_type, shared):
    folder, _ = imported(tmp_path, [("1", "A B C D", MORNING), ("2", other, MORNING)], route_type=route_type)
    stations = rows(folder / "stations.csv")
    assert "".join(row["station"] for row in stations if row["platform"]) == 2 * shared
    leaving = defaultdict(list)
    for row in transit.solve(folder).timetable:
        leaving[row["station"]].append(parse_clock(row["departure"]))
    assert all(np.ptp(leaving[station]) >= 120 for station in shared)


def test_lines_that_meet_only_at_a_one_way_platform_share_it(tmp_path):
    services = [("1", "A B1 C", MORNING), ("1", "C B2 A", MORNING), ("2", "V B1 W", MORNING)]
    stations = rows(imported(tmp_path, services)[0] / "stations.csv")
    assert [row["line"] for row in stations if row["platform"] == "B1"] == ["1 to C", "2 to W"]


@pytest.mark.parametrize(("stop", "feeder"), [("B-", "F to D"), ("B+", "L to Y")])
def test_nobody_changes_against_a_stops_rules(tmp_path, stop, feeder):
    folder, _ = imported(tmp_path, [("F", f"A {stop} D", MORNING), ("L", "X B Y", MORNING)])
    assert [row["from_line"] for row in rows(folder / "transfers.csv")] == [feeder]


def test_a_ban_of_one_early_train_holds_for_its_line(tmp_path):
    services = [("F", "A B- D", MORNING[:1]), ("F", "A B D", MORNING[1:]), ("L", "X B Y", MORNING)]
    folder, told = imported(tmp_path, services)
    assert [row["from_line"] for row in rows(folder / "transfers.csv")] == ["F to D"]
    assert "early trains of F to D differ" in told


def test_a_ring_brings_its_passengers_when_it_comes_round(tmp_path):
    folder, _ = imported(tmp_path, [("R", "A+ B C A-", MORNING), ("L", "X A Y", MORNING)])
    (onward,) = (row for row in transit.solve(folder).connections if row["to_line"] == "L to Y")
    assert onward["wait_before_s"] == 180  # Ready at 05:17, for the train of 05:20.


def test_every_trip_is_a_first_train_or_is_named(tmp_path):
    services = [("1", "A B C", [600, *MORNING]), ("1", "A B Z", MORNING[:2]), ("2", "X B Y", MORNING)]
    folder, told = imported(tmp_path, services)
    reasons = Counter(row["reason"].split()[0] for row in rows(folder / "left-out-trips.csv"))
    assert reasons == {"in": 1, "missing": 2, "after": 24}
    assert "29 in the feed, 2 imported, 27 left out" in told
    assert "get no first train: Z." in told


@pytest.mark.long
@pytest.mark.parametrize("feed", ["gtfs/bart.zip", "singapore/gtfs-2018.zip"])
def test_real_first_trains_keep_apart_on_their_common_sections(shared, tmp_path, feed):
    init(tmp_path, shared / "data" / feed, "first-train", "--mode", "metro")
    leaving = defaultdict(list)
    for here, following in pairwise(transit.solve(tmp_path, time_limit=1).timetable):
        if here["line"] == following["line"]:
            leaving[here["station"], following["station"]].append(parse_clock(here["departure"]))
    assert min(gap for times in leaving.values() for gap in np.diff(sorted(times))) >= 120
