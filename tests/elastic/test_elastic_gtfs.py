import pytest
from timetabled_feeds import every, init, rows, write_feed

from benders import transit
from benders.scenario import load
from benders.scenario.errors import InputError
from benders.scenario.examples import write_files
from benders.transit.elastic.scenario.gtfs import import_network

FEED = {
    "routes.txt": "route_id,route_short_name,route_type\nr,Red,1\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\nA,A,1,1\nB,B,2,2\nB2,B,2,2.001\nC,C,3,3\n",
    "calendar_dates.txt": "service_id,date,exception_type\nday,20300107,1\n",
    "trips.txt": "route_id,service_id,trip_id\nr,day,whole\nr,day,short\nr,day,ring\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "whole,05:00:00,05:00:00,A,1\nwhole,05:04:00,05:04:00,B,2\nwhole,05:05:00,05:05:00,B2,3\n"
    "whole,05:09:00,05:09:00,C,4\nshort,07:20:00,07:20:00,A,1\nshort,07:25:00,07:25:00,B,2\n"
    "ring,07:30:30,07:30:30,C,1\nring,07:40:00,07:40:00,A,2\nring,07:50:00,07:50:00,C,3\n",
}


def imported(folder, **changes):
    write_files(folder / "feed", FEED | {f"{name}.txt": text for name, text in changes.items()})
    result = import_network(folder / "feed")
    return load(write_files(folder / "scenario", result.files)), result


def test_each_stopping_pattern_is_a_line(tmp_path):
    scenario, result = imported(tmp_path)
    stops = {line.name: "".join(scenario.stations[stop] for stop in line.stops) for line in scenario.lines}
    assert stops == {"Red A to B": "AB", "Red A to C": "ABC", "Red C to C": "CAC"}
    whole = scenario.lines[1]
    assert (whole.arrivals.tolist(), whole.departures.tolist()) == ([0, 240, 540], [0, 300, 540])
    times = "line,departure\nRed A to B,07:20\nRed A to C,05:00\nRed C to C,07:30:30\n"
    assert result.files["timetable.csv"] == times
    assert "synthetic" in scenario.name and "SYNTHETIC" in result.files["scenario.toml"]
    assert not any("only those" in note for note in result.notes)


def test_a_busy_day_is_cut_to_its_busiest_hours(tmp_path):
    frequencies = (
        "trip_id,start_time,end_time,headway_secs\nwhole,05:00:00,23:00:00,120\nshort,16:00:00,18:00:00,60\n"
    )
    scenario, result = imported(tmp_path, frequencies=frequencies)
    assert len(scenario.trains) == 2 * (30 + 60)
    assert any("661 trips" in note and "16:00 to 18:00" in note for note in result.notes)


def test_a_feed_that_goes_nowhere(tmp_path):
    with pytest.raises(InputError, match="no trip with two stops"):
        imported(tmp_path, stops="stop_id,stop_name,stop_lat,stop_lon\nA,B,1,1\nB,B,1,1\nB2,B,1,1\nC,B,1,1\n")


@pytest.mark.parametrize(
    ("stop", "served"), [("B", "AB AD AY BD XD"), ("B-", "AB AD AY"), ("B+", "AD BD XD")]
)
def test_nobody_boards_alights_or_changes_against_a_stops_rules(tmp_path, stop, served):
    trains = every(10, "07:00", "08:00")
    init(
        tmp_path / "s",
        write_feed(tmp_path, [("F", f"A {stop} D", trains), ("L", "X B Y", trains)]),
        "elastic",
    )
    demand = "".join(f"{start},{end},07:40,10\n" for start, end in ("AB", "AD", "AY", "BD", "XD"))
    (tmp_path / "s/demand.csv").write_text("origin,destination,time,passengers\n" + demand)
    plan = transit.solve(tmp_path / "s", overrides={"search.moves": 10, "choice.mu": 0.1})
    carried = [row["origin"] + row["destination"] for row in plan.passengers if row["planned"]]
    assert sorted(carried) == served.split()


def test_trips_that_differ_in_their_stops_rules_are_lines_of_their_own(tmp_path):
    services = [("F", "A B- D", [25_200]), ("F", "A+ B D-", [27_000]), ("F", "A B D", [28_800])]
    init(tmp_path / "s", write_feed(tmp_path, services), "elastic")
    scenario = load(tmp_path / "s")
    assert [set(scenario.lines[line].no_pickup) for line in scenario.trains.line] == [set(), set(), {1}]


def test_every_trip_is_a_train_or_is_named(tmp_path):
    services = [("1", "A B", every(2, "06:00", "16:00"))]
    told = init(tmp_path / "s", write_feed(tmp_path, services), "elastic")
    assert "301 in the feed, 180 imported, 121 left out" in told
    assert len(rows(tmp_path / "s/trains.csv")) == 180
    assert len({row["trip_id"] for row in rows(tmp_path / "s/left-out-trips.csv")}) == 121
