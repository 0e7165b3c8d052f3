"""A user's own rules and costs, against enumeration."""

import math
from functools import cache

import pytest
import slot_enumeration
from enumeration import small_line, timetable_cost, timetables

import benders
from benders import transit

BANNED, REWARDED, REWARD = 3, 2, 2.5
FORMS = [(formulation, method) for formulation in ("arcs", "indicator") for method in ("benders", "direct")]


class Works(transit.BookingProblem):
    def extend(self, master):
        leaves = master.departures
        master.add(leaves[BANNED - 1] == 0)
        master.add_cost(-REWARD * leaves[REWARDED - 1])


def best(scenario, cost):
    allowed = (times for times in timetables(scenario) if BANNED not in times)
    return min((cost(times) - REWARD * (REWARDED in times) for times in allowed), default=math.inf)


@cache
def enumerated(seed):
    scenario = small_line(seed)
    return scenario, best(scenario, lambda times: timetable_cost(scenario, times))


def assert_answer(plan, answer):
    if answer == math.inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(answer, abs=1e-6))


@pytest.mark.costly
@pytest.mark.parametrize(("formulation", "method"), FORMS)
def test_a_banned_step_and_a_reward(formulation, method, solver):
    for scenario, answer in map(enumerated, range(14)):
        options = {"formulation": formulation, "method": method, "solver": solver, "gap": 0}
        assert_answer(transit.solve(scenario, problem=Works, **options), answer)


def test_the_cases_feel_the_extension():
    changed = [
        transit.solve(scenario, gap=0).objective != answer for scenario, answer in map(enumerated, range(14))
    ]
    assert sum(changed) > 3


@pytest.mark.parametrize("variant", benders.VARIANTS)
def test_any_variant(variant):
    for scenario, answer in map(enumerated, range(4)):
        assert_answer(transit.solve(scenario, problem=Works, variant=variant, gap=0), answer)


def test_many_days(solver):
    for scenario, answer in map(enumerated, range(8)):
        days = scenario.with_days({"one": scenario, "two": scenario})
        assert_answer(transit.solve(days, problem=Works, solver=solver, gap=0), answer)


@pytest.mark.parametrize("method", ["benders", "direct"])
@pytest.mark.long
def test_the_reservation_model(method):
    for scenario in map(slot_enumeration.small_line, range(10)):
        answer = best(
            scenario, lambda times, on=scenario: (slot_enumeration.best(on, [times]) or [math.inf])[0]
        )
        assert_answer(transit.solve(scenario, problem=Works, method=method, gap=0), answer)


def test_variables_of_its_own_reach_the_plan(tmp_path):
    class Crew(transit.BookingProblem):
        def extend(self, master):
            crews = master.variables("crews", integer=True)
            master.add(2 * crews >= master.departures.sum())
            master.add_cost(7 * crews)

    scenario = next(scenario for scenario, answer in map(enumerated, range(14)) if answer < math.inf)
    crews = math.ceil(scenario.settings.trains.count / 2)
    plan = transit.solve(scenario, problem=Crew, gap=0)
    assert (plan.result["crews"], plan.summary["added_cost"]) == (crews, pytest.approx(7 * crews))
    assert plan.objective == pytest.approx(transit.solve(scenario, gap=0).objective + 7 * crews)
    plan.write(tmp_path)


def test_what_would_ignore_the_extension_is_refused():
    class Never(transit.BookingProblem):
        def extend(self, master):
            master.add(master.departures.sum() == 0)

    scenario = small_line(0)
    with pytest.raises(benders.UsageError, match="extended"):
        transit.solve(scenario, problem=Works, method="alns")
    with pytest.raises(benders.UsageError, match="extended"):
        transit.explain(transit.solve(scenario, problem=Never))
    with pytest.raises(benders.UsageError, match="subclass"):
        transit.solve(scenario, problem=object())
