import math
from functools import cache

import numpy as np
import pytest
from enumeration import optimum, small_line, timetable_cost, timetables
from known import known

from benders import transit
from benders.clock import Clock
from benders.scenario.arcs import Arcs
from benders.subproblem import Goal
from benders.subproblems.passengers import Passengers
from benders.transit.booking.problem import ArcProblem
from benders.transit.booking.timetables import Timetables

LINES = [*(f"batong-{x}" for x in "hijkl"), *(f"concept-{x}" for x in "abcdefg"), "two-crowds"]


@cache
def enumerated(seed):
    return optimum(small_line(seed))


def assert_answer(plan, answer):
    if answer is None or answer == math.inf:
        assert plan.status == "infeasible"
    else:
        assert plan.status == "optimal"
        assert (plan.objective, plan.bound) == pytest.approx((answer, answer), abs=1e-5)


@pytest.mark.parametrize("method", ["benders", "direct"])
@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_enumeration(seed, method, solver):
    assert_answer(transit.solve(small_line(seed), method=method, gap=0, solver=solver), enumerated(seed))


def test_the_generated_lines_cover_the_rules():
    plans = [transit.solve(small_line(seed), gap=0) for seed in range(60)]
    solved = [plan.figures for plan in plans if plan.figures]
    assert 10 <= len(solved) <= 55
    assert sum(figures.detained > 0 for figures in solved) >= 3
    assert sum(figures.shifted > 0 for figures in solved) >= 3


@pytest.mark.parametrize("seed", range(20))
def test_every_timetable_costs_what_enumeration_says(seed):
    scenario = small_line(seed)
    exact = Timetables(Passengers.of(scenario))
    for times in timetables(scenario):
        found, cost = exact.evaluate(np.array(times), Goal(), Clock()), timetable_cost(scenario, times)
        assert (found.value, found.bound) == pytest.approx((cost, cost), abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_pooled_cut_removes_a_plan(seed):
    scenario = small_line(seed)
    problem = ArcProblem(scenario, gap=0)
    (crowding,) = problem.subproblems()
    paths = {times: problem.arcs.path(np.array(times)) for times in timetables(scenario)}
    costs = {times: timetable_cost(scenario, times) for times in paths}
    whole = [path for path in paths.values() if path.sum() == problem.arcs.trains + 1]
    assert all(costs[times] == math.inf for times in paths if paths[times].sum() <= problem.arcs.trains)
    cuts = []
    for path in whole:
        crowding.evaluate(path, Goal(), Clock())
        cuts += crowding.separate((path + np.mean(whole, axis=0)) / 2, Clock())
    for times, path in paths.items():
        if costs[times] < math.inf:
            for cut in cuts:
                assert cut.at(path) <= (0 if cut.feasibility else costs[times] - problem.cost @ path) + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_path_costs_match_enumeration(seed):
    scenario = small_line(seed)
    arcs = Arcs.of(scenario)
    cost = np.random.default_rng(seed).uniform(0, 3, len(arcs))
    paths = np.array([arcs.path(np.array(times)) for times in timetables(scenario)])
    totals = paths @ cost
    assert arcs.cheapest(cost) @ cost == pytest.approx(totals.min())
    assert arcs.through(cost) == pytest.approx(np.where(paths > 0, totals[:, None], np.inf).min(axis=0))
    assert arcs.blend(cost, 2.0) == pytest.approx(np.average(paths, axis=0, weights=np.exp(-totals / 2)))


@pytest.mark.parametrize("number", range(1, 23))
def test_tiny_cases(shared, number, solver):
    path, _, best = known(shared, f"tiny/booking-{number:02}")
    assert_answer(transit.solve(path, gap=0, solver=solver), best)


@pytest.mark.parametrize("name", [*LINES, "bengaluru-purple"])
def test_lines(shared, name, solver):
    path, bound, best = known(shared, name)
    plan = transit.solve(path, solver=solver)
    spreading = 0.005 if name == "bengaluru-purple" else 1e-9
    assert plan.status == "optimal" and plan.gap <= 0.005
    assert plan.bound <= best * (1 + spreading) and plan.objective >= bound * (1 - spreading)


def test_santiago(shared, solver):
    plan = transit.solve(shared / "lines/santiago/scenario.toml", solver=solver)
    assert plan.status == "optimal" and plan.gap <= 0.005
