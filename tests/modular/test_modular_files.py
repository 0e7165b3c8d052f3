"""Modular scenarios and plans as files: running times that vary, timetables, and the report."""

import json

import numpy as np
import pytest

from benders import UsageError, transit
from benders.scenario import InputError, load
from benders.scenario.examples import write_example

SCENARIO = """
model = "modular"
stations = "stations.csv"
demand = "demand.csv"
window = { start = "07:00", end = "07:04" }
[vehicles]
units = 6
unit_capacity = 50
max_units = 3
min_headway_s = 120
cycle_s = 180
fixed_cost = 2
variable_cost = 0.1
"""
STEADY = (
    "origin,destination,start,end,passengers\nA,C,07:00,07:20,120\nB,C,07:00,07:20,240\nC,A,07:00,07:05,7\n"
)


def scenario(folder, runs=None, demand=STEADY):
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "stations.csv").write_text("station,run_s,dwell_s\nA,90,30\nB,90,30\nC,,30\n")
    (folder / "demand.csv").write_text(demand)
    (folder / "runs.csv").write_text(f"station,time,run_s\n{runs}\n")
    return load(folder, None if runs is None else {"running_times": "runs.csv"})


def test_slower_vehicles_stretch_the_steps_downstream(tmp_path):
    slowing = scenario(tmp_path, "A,07:03,210\nA,07:01,90")
    assert (slowing.clocks[:, 1] - 7 * 3600).tolist() == [120, 180, 300, 420, 480]
    assert slowing.arrivals.tolist() == [[6, 6, 6, 6], [12, 24, 24, 12]]
    assert (slowing.demand.left_out.outside_window, slowing.demand.left_out.other_direction) == (264, 7)
    assert tmp_path / "runs.csv" in slowing.inputs
    plan = transit.evaluate(slowing, [(2, 1), (4, 1)])
    assert [row["departure"] for row in plan.timetable] == [
        "07:02",
        "07:05",
        "07:07",
        "07:04",
        "07:08",
        "07:10",
    ]


def test_a_passenger_meets_the_first_vehicle_to_leave_later(tmp_path):
    times = ["07:01:59", "07:02", "07:04:59", "07:05", "07:07:59", "07:08"]
    demand = "origin,destination,time,passengers\n" + "".join(
        f"B,C,{t},{2**k}\n" for k, t in enumerate(times)
    )
    slowing = scenario(tmp_path, "A,07:01,90\nA,07:03,210", demand)
    assert slowing.arrivals.tolist() == [[2, 4, 8, 16]] and slowing.demand.left_out.outside_window == 33


def test_steady_running_times_change_nothing(tmp_path):
    demand = STEADY + "A,B,06:58:20,07:02:10,33.3\n"
    plain, listed = scenario(tmp_path, None, demand), scenario(tmp_path, "B,05:00,90", demand)
    assert np.array_equal(plain.arrivals, listed.arrivals) and np.array_equal(plain.clocks, listed.clocks)
    assert plain.demand.left_out == listed.demand.left_out


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ("B,07:01,200\nB,07:02,100", "dispatched at 07:02 would catch up with one of 07:01 by 'C'"),
        ("C,07:01,200", "line 2, column 'station': C is the last station"),
        ("A,07:01,200\nA,07:01,100", "line 3, column 'time': 07:01 is listed twice"),
        ("D,07:01,200", "line 2, column 'station'"),
        ("A,07:01,-5", "line 2, column 'run_s'"),
        ("", "no running times"),
    ],
)
def test_bad_running_times(tmp_path, runs, message):
    with pytest.raises(InputError, match=message):
        scenario(tmp_path, runs)


def test_the_example_is_planned_written_and_priced_again(tmp_path):
    file = write_example(tmp_path / "line", "modular")
    plan = transit.solve(file, gap=0.05)
    plan.write(tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["status"] == "optimal" and len(set(summary["units"])) > 1
    assert sum(row["passengers"] for row in plan.boarding) == pytest.approx(summary["passengers"])
    report = (tmp_path / "out" / "report.html").read_text()
    assert all(text in report for text in ("Best fixed", "Highest load", "Units in stock"))
    again = transit.evaluate(file, tmp_path / "out" / "timetable.csv")
    assert again.objective == pytest.approx(plan.objective) and not again.notes


def test_limits_give_way_to_a_timetable(tmp_path):
    line, table = scenario(tmp_path), tmp_path / "mine.csv"
    table.write_text("departure,units\n07:04,3\n07:03,4\n")
    plan = transit.evaluate(line, table)
    assert plan.dispatches == [(3, 4), (4, 3)] and len(plan.notes) == 3
    assert plan.objective == pytest.approx(2 * 2 + 0.1 * 350 + 18 * (2 + 1))
    plan.write(tmp_path / "out")
    assert "Your timetable" in (tmp_path / "out" / "report.html").read_text()
    stranding = transit.evaluate(line, [(3, 3)])
    assert stranding.status == "infeasible" and "18 passengers" in stranding.notes[0]


def test_bad_timetables(tmp_path):
    line, table = scenario(tmp_path), tmp_path / "mine.csv"
    for text, message in [
        ("departure\n07:04\n", "no column 'units'"),
        ("departure,units\n07:04,0\n", "line 2"),
    ]:
        table.write_text(text)
        with pytest.raises(InputError, match=message):
            transit.evaluate(line, table)
    for pairs in ([2, 4], [(4, 1), (2, 1)], [(4, 0)], [(5, 1)], [(1, 1), (2,)]):
        with pytest.raises(UsageError, match="pairs"):
            transit.evaluate(line, pairs)
