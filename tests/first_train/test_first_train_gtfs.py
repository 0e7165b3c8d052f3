import csv
import json

import pytest
from click.testing import CliRunner

from benders.cli.main import main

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
