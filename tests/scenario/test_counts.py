"""A network's counts, cut to one line."""

import csv
import io
import zipfile

import gtfs_guru
import numpy as np
import pytest
from click.testing import CliRunner

from benders import transit
from benders.cli.main import main
from benders.scenario import InputError, load
from benders.scenario.examples import write_files

SCENARIO = """stations = "stations.csv"
demand = "demand.csv"
window = {start = "07:00", end = "09:00"}
trains = {count = 12, capacity = 1000, min_headway_s = 60, max_headway_s = 1200}
network = {lines = "network.csv", line = "red", change_s = 120}
"""
# Red runs A B C D. Blue comes from P, shares B to C three times as often, and goes on to Q.
NETWORK = """line,station,run_s,dwell_s,headway_s
red,A,300,0,600
red,B,300,0,
red,C,300,0,
red,D,,0,
blue,P,600,0,200
blue,B,300,0,
blue,C,900,0,
blue,Q,,0,
"""


def read(tmp_path, demand, **keys):
    files = {"scenario.toml": SCENARIO, "network.csv": NETWORK, "demand.csv": demand}
    files["stations.csv"] = "station,run_s,dwell_s\nA,300,0\nB,300,0\nC,300,0\nD,,0\n"
    return load(write_files(tmp_path, files), {f"input.{key}": value for key, value in keys.items()})


def arrivals(scenario):
    demand, names = scenario.demand, scenario.line.stations
    return {
        (
            names[demand.origin[pair]] + names[demand.destination[pair]],
            int(step + 5 * demand.origin[pair]),
        ): int(demand.unreserved[pair, step])
        for pair, step in zip(*demand.unreserved.nonzero(), strict=True)
    }


@pytest.mark.parametrize(
    ("trip", "time_is", "legs"),
    [
        ("A,D", "entry", {("AD", 30): 100}),
        ("A,D", "exit", {("AD", 15): 100}),
        ("B,C", "entry", {("BC", 30): 25}),
        ("P,D", "exit", {("BD", 20): 100}),
        ("P,D", "entry", {("BD", 42): 100}),
        ("A,P", "exit", {("AB", 13): 100}),
    ],
)
def test_a_trip_is_cut_to_its_leg_and_its_time_moves(tmp_path, trip, time_is, legs):
    scenario = read(tmp_path, f"origin,destination,time,passengers\n{trip},07:30,100\n", time_is=time_is)
    found = arrivals(scenario)
    # From P to D, changing at B and at C take the same time.
    assert found == legs or (
        trip == "P,D" and found == {("CD", minute + 5): n for (_, minute), n in legs.items()}
    )


def test_every_trip_is_accounted_for(tmp_path):
    trips = "A,D,7:30,1\nD,A,7:30,2\nP,Q,7:30,4\nQ,Q,7:30,8\nA,D,11:10,16\nA,Z,7:30,32\nA,D,soon,64\n"
    scenario = read(
        tmp_path, f"origin,destination,time,passengers\n{trips}", leave_out=["bad_rows", "unknown_stations"]
    )
    plan = transit.solve(scenario)
    assert (plan.summary["passengers"], plan.summary["left_out"]) == (
        1,
        {
            "other_direction": 2,
            "other_lines": 4,
            "same_station": 8,
            "outside_window": 16,
            "unknown_station": 32,
            "unusable": 64,
        },
    )
    plan.write(tmp_path / "plan")
    assert "4 on other lines alone" in (tmp_path / "plan/report.html").read_text()


def test_taps_are_paired_by_card_and_no_card_is_written(tmp_path):
    taps = """card,station,time,event
K77001,D,07:46:10,out
K77002,A,07:31:00,Tap in
K77001,A,07:30:10,in
K77002,B,07:32:00,in
K77002,D,07:50:00,exit
K77003,C,07:55:00,地铁出站
"""
    scenario = read(tmp_path, taps)
    assert arrivals(scenario) == {("AD", 30): 1, ("BD", 32): 1} and scenario.demand.left_out.unpaired == 2
    transit.solve(scenario).write(tmp_path / "plan")
    assert not any(b"K7700" in file.read_bytes() for file in (tmp_path / "plan").iterdir())


@pytest.mark.parametrize(
    "gates",
    [
        "station,hour,entries,exits\nA,7,600,0\nD,7,0,450\nD,8,0,150\n",
        "station,event,07-08,08-09\nA,승차,600,0\nD,하차,450,150\n",
    ],
)
def test_pairs_are_estimated_and_the_report_says_so(tmp_path, gates):
    scenario = read(tmp_path, gates)
    assert {pair for pair, _ in arrivals(scenario)} == {"AD"} and scenario.demand.total == 600
    transit.solve(scenario).write(tmp_path / "plan")
    assert "who travels where is estimated" in (tmp_path / "plan/report.html").read_text()


@pytest.mark.parametrize(
    ("demand", "note"),
    [
        ("station,hour,entries,exits\nA,7,400,0\nD,7,0,4000\n", "400 entries but 4,000 exits"),
        ("card,station,time,event\nk,A,7:31,in\nk,A,7:31,in\nk,D,7:50,out\n", "count once: 1"),
    ],
)
def test_doubtful_gates_get_a_note(tmp_path, demand, note):
    scenario = read(tmp_path, demand)
    assert note in " ".join(scenario.notes) and not scenario.demand.left_out.total


def test_a_table_of_codes(tmp_path):
    (tmp_path / "codes.csv").write_text("line;name;code\nred;A;1\nred;D;4\nred;C;3\nred;B;2\n")
    assert (
        read(tmp_path, "origin,destination,hour,passengers\n1,4,7,60\n", codes="codes.csv").demand.total == 60
    )


def test_a_days_totals_need_a_profile(tmp_path):
    matrix = ",A,D\nA,0,400\nD,0,0\n"
    with pytest.raises(InputError, match=r"input\.profile"):
        read(tmp_path, matrix)
    assert read(tmp_path, matrix, profile={"7": 1, "17": 3}).demand.total == 100


FEED = {
    "agency.txt": (
        "agency_id,agency_name,agency_url,agency_timezone\nm,Toy Metro,https://example.org,Asia/Seoul\n"
    ),
    "routes.txt": "route_id,agency_id,route_short_name,route_type\nr,m,R,1\ng,m,G,1\n",
    "stops.txt": "stop_id,stop_code,stop_name,stop_lat,stop_lon\n"
    "a,11,Ash Street,40,-74\nb,12,Birch,40.01,-74\nc,13,Cedar,40.02,-74\np,14,Pine,40.01,-74.01\n",
    "calendar_dates.txt": "service_id,date,exception_type\nday,20250304,1\n",
    "trips.txt": "route_id,service_id,trip_id,direction_id\nr,day,r,1\ng,day,g,0\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\n"
    "r,6:00:00,10:00:00,600\ng,6:00:00,10:00:00,600\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "r,0:00:00,0:00:00,a,1\nr,0:03:00,0:03:00,b,2\nr,0:06:00,0:06:00,c,3\ng,0:00:00,0:00:00,p,1\ng,0:02:00,0:02:00,b,2\n",
}


def init(tmp_path, counts, *flags):
    write_files(tmp_path / "feed", FEED)
    (tmp_path / "counts.csv").write_text(counts)
    words = (
        f"init {tmp_path}/out --gtfs {tmp_path}/feed --route R --counts {tmp_path}/counts.csv "
        "--window 6:30-9:30"
    )
    return CliRunner().invoke(main, [*words.split(), *flags])


@pytest.mark.parametrize(
    "counts",
    [
        "DATE,HOUR,ENTRY,EXIT,NUM\n2025-03-04,7,a,c,60\n2025-03-04,7,p,c,30\n2025-03-08,7,a,c,9\n",
        "Origin Station;Destination Station;Period;Ridership\n11;13;07:00-08:00;60\n14;13;07:00-08:00;30\n",
        (
            "From,To,Exit time,Trips,day_type\nAsh "
            "St.,cedar,7:31,60,Weekday\nPine,Cedar,7:44,30,Weekday\nPine,Cedar,7:44,3,Sunday\n"
        ),
        "Station,Hour,Entry,Exit\na,7,60,0\np,7,30,0\nc,7,0,80\nc,8,0,10\n",
    ],
)
def test_init_reads_counts_as_published(tmp_path, counts):
    run = init(tmp_path, counts)
    assert run.exit_code == 0, run.output
    demand = load(tmp_path / "out").demand
    assert demand.unreserved.sum(axis=1) + demand.reserved.sum(axis=1) == pytest.approx([60, 30], abs=1)


def test_init_lists_every_unknown_station(tmp_path):
    counts = "ENTRY,EXIT,HOUR,NUM\nBirsh,Seeder,7,5\na,c,7,8\n"
    run = init(tmp_path, counts)
    assert (
        run.exit_code == 2
        and "'Birsh' ('Birch'?), 'Seeder'" in run.output
        and not (tmp_path / "out").exists()
    )
    (tmp_path / "codes.csv").write_text("Birsh,b\nSeeder,Cedar\n")
    assert init(tmp_path, counts, "--codes", str(tmp_path / "codes.csv")).exit_code == 0
    assert load(tmp_path / "out").demand.total == 13


def test_the_plans_feed_keeps_the_source_and_is_valid(tmp_path):
    init(tmp_path, "ENTRY,EXIT,HOUR,NUM\na,c,7,8\n")
    plan = transit.solve(load(tmp_path / "out"))
    plan.write(tmp_path / "plan")
    with zipfile.ZipFile(tmp_path / "plan/gtfs.zip") as archive:
        feed = {
            name[:-4]: list(csv.DictReader(io.StringIO(archive.read(name).decode())))
            for name in archive.namelist()
        }
    assert feed["agency"] == list(csv.DictReader(io.StringIO(FEED["agency.txt"])))
    assert [stop["stop_id"] for stop in feed["stops"]] == ["a", "b", "c"]
    assert {(trip["route_id"], trip["direction_id"]) for trip in feed["trips"]} == {("r", "1")}
    assert [feed["calendar"][0][key] for key in ("start_date", "end_date", "tuesday")] == [
        "20250304",
        "20250304",
        "1",
    ]
    assert [
        error.code
        for error in gtfs_guru.validate(str(tmp_path / "plan/gtfs.zip"), date="2025-03-04").errors()
    ] == []
    assert not any("placeholder" in note for note in plan.notes)


def boardings(scenario):
    demand = scenario.demand
    return np.bincount(
        demand.origin, (demand.unreserved + demand.reserved).sum(axis=1), scenario.line.sections
    )


def test_the_purple_line_from_its_networks_counts(shared):
    raw, prepared = (boardings(load(shared / "lines" / name)) for name in ("purple-raw", "bengaluru-purple"))
    assert raw == pytest.approx(prepared, rel=0.03, abs=20)
