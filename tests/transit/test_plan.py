import json

import pytest
from worked_example import flows, scenario

from benders.engine.result import Result
from benders.scenario.counts.demand_table import read_demand
from benders.transit.booking.plan import BookingPlan
from benders.transit.plan import PlanError


def result(objective):
    return Result("optimal", "gap", objective) if objective else Result("infeasible", "infeasible")


@pytest.fixture
def plan():
    return BookingPlan(scenario(), result(43.0), flows())


@pytest.mark.parametrize(("claimed", "found"), [(43.001, flows()), (None, flows()), (43.0, None)])
def test_the_cost_must_be_the_plans(claimed, found):
    with pytest.raises(PlanError, match="the solver reports"):
        BookingPlan(scenario(), result(claimed), found)


def test_tables_hold_clock_times_at_each_station(plan, tmp_path):
    plan.write(tmp_path)
    assert (tmp_path / "timetable.csv").read_text().splitlines()[:4] == [
        "train,station,arrival,departure",
        "1,A,07:01:30,07:02",
        "1,B,07:03:40,07:04:10",
        "1,C,07:05:40,07:06:10",
    ]
    assert (tmp_path / "boarding.csv").read_text().splitlines() == [
        "train,origin,destination,reserved,unreserved,detained",
        "1,A,C,2,6,2",
        "1,B,C,0,2,2",
        "2,A,C,1,3,0",
        "2,B,C,0,4,0",
    ]
    assert plan.shifts == [
        {"origin": "A", "destination": "C", "from_time": "07:05", "to_time": "07:04", "passengers": 1}
    ]


def test_summary(plan, tmp_path):
    plan.write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary == plan.summary
    assert summary["departures"] == ["07:02", "07:05"]
    assert (summary["waiting_minutes"], summary["fullest_train"], summary["fullest_section"]) == (
        41,
        1,
        ["B", "C"],
    )


def test_the_written_demand_reads_back(plan, tmp_path):
    plan.write(tmp_path)
    used = plan.scenario
    again = read_demand(tmp_path / "demand.csv", used.line, used.settings.window)
    assert again.unreserved.tolist() == used.demand.unreserved.tolist()
    assert again.reserved.tolist() == used.demand.reserved.tolist()


def test_no_plan_leaves_only_a_summary_with_the_same_keys(plan, tmp_path):
    plan.write(tmp_path)
    nothing = BookingPlan(scenario(), result(None), None)
    nothing.write(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]
    assert nothing.summary.keys() == plan.summary.keys()
    assert nothing.summary["waiting_minutes"] is nothing.summary["departures"] is None
    assert nothing.timetable == nothing.boarding == nothing.shifts == []
