import json
import math

import pytest
from click.testing import CliRunner
from enumeration import optimum, small_line, timetable_cost, timetables

import benders
from benders import transit
from benders.cli.main import main
from benders.scenario import Demand, Line, Scenario
from benders.scenario.examples import write_example


@pytest.mark.parametrize("seed", range(12))
def test_evaluate_agrees_with_enumeration(seed):
    scenario = small_line(seed)
    for times in list(timetables(scenario))[-4:]:
        plan, cost = transit.evaluate(scenario, times, gap=0), timetable_cost(scenario, times)
        assert plan.status == ("infeasible" if cost == math.inf else "optimal")
        assert plan.objective == (None if cost == math.inf else pytest.approx(cost))


def crowded():
    """Nine passengers in the first step and none after, for two trains of three places."""
    settings = {
        "window": {"start": "07:00", "end": "07:04"},
        "trains": {"count": 2, "capacity": 3, "min_headway_s": 60, "max_headway_s": 120},
    }
    return Scenario.of(settings, Line.of(["A", "B", "C"]), Demand.of([1], [2], [[9, 0, 0, 0]]))


def test_a_timetable_may_differ_from_the_scenario_and_says_so():
    plan = transit.evaluate(crowded(), [1, 2, 4], gap=0)
    assert plan.objective == 3 * 1 + 3 * 2 + 3 * 4
    assert "trains.count = 3" in plan.notes[0]
    with pytest.raises(benders.UsageError, match="rising"):
        transit.evaluate(crowded(), [2, 2])


def test_the_explanation_of_a_worked_case():
    found = transit.explain(transit.solve(crowded()))
    assert [(load.section, load.passengers) for load in found.overloads] == [(("B", "C"), 3)]
    assert [(remedy.key, remedy.value, remedy.smallest) for remedy in found.remedies] == [
        ("trains.count", 3, True),
        ("trains.capacity", 5, True),
    ]
    assert found.no_help == ["policy.max_shift_s"]
    assert "3 from B to C" in str(found)


@pytest.mark.costly
@pytest.mark.parametrize("seed", [seed for seed in range(30) if optimum(small_line(seed)) == math.inf][:6])
def test_each_remedy_is_the_smallest_by_enumeration(seed):
    scenario = small_line(seed)
    found = transit.explain(transit.solve(scenario))
    steps = {"trains.count": 1, "trains.capacity": 1, "policy.max_shift_s": scenario.step_s}
    assert found.remedies and not found.undecided
    for remedy in found.remedies:
        assert optimum(scenario.changed({remedy.key: remedy.value})) < math.inf
        less = round(remedy.value - steps.get(remedy.key, -0.01), 2)
        if remedy.key in steps or less < remedy.now:
            assert optimum(scenario.changed({remedy.key: less})) == math.inf


def test_with_no_time_nothing_is_claimed():
    found = transit.explain(transit.solve(crowded()), time_limit=0)
    assert not (found.remedies or found.no_help) and found.undecided


def test_a_plans_own_timetable_costs_the_same_on_the_command_line(tmp_path):
    scenario, out = str(write_example(tmp_path / "line")), tmp_path / "plan"
    solved = json.loads(
        CliRunner().invoke(main, ["solve", scenario, "--json", "--gap", "0", "--out", str(out)]).stdout
    )
    evaluate = ["evaluate", scenario, "--timetable", str(out / "timetable.csv"), "--json", "--gap", "0"]
    assert json.loads(CliRunner().invoke(main, evaluate).stdout)["objective"] == pytest.approx(
        solved["objective"]
    )
    assert CliRunner().invoke(main, [*evaluate, "--out", str(out)]).exit_code == 2
    run = CliRunner().invoke(main, [*evaluate, "--set", "trains.capacity=1300"])
    assert run.exit_code == 3 and json.loads(run.stdout)["explanation"]["overloads"]
