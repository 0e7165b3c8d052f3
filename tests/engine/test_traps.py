"""Kinds of model that break Benders codes, each with an answer worked out by hand."""

import numpy as np
import pytest
from small_models import Built

import benders


def constant(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    top.minimize(100 + 3 * y)
    sub.minimize(2 * x)
    sub.add(x + 4 * y >= 5)


def negative_recourse(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    top.minimize(3 * y)
    sub.minimize(-2 * x)
    sub.add(x <= 5 * y)


def maximisation(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    top.maximize(-3 * y)
    sub.maximize(2 * x)
    sub.add(x <= 5 * y)


def no_integer(top, sub):
    y, x = top.variables("y", upper=4), sub.variables("x")
    top.minimize(y)
    sub.minimize(2 * x)
    sub.add(x + y >= 5)


def infeasible_through_a_bound(top, sub):
    y, x = top.variables("y", upper=9, integer=True), sub.variables("x", upper=2)
    top.minimize(y)
    sub.minimize(x)
    sub.add(x + 2 * y >= 7)


def unbounded_before_the_first_cut(top, sub):
    y, x = top.variables("y", integer=True), sub.variables("x")
    top.minimize(-y)
    sub.minimize(2 * x)
    sub.add(x >= y - 3)


def bounded_only_by_feasibility(top, sub):
    y, x = top.variables("y", integer=True), sub.variables("x", upper=2.5)
    top.minimize(-y)
    sub.add(x >= y - 1e7)


def identical_columns(top, sub):
    a, b, x = top.binaries("a"), top.binaries("b"), sub.variables("x")
    top.minimize(a + b)
    top.add(a + b <= 1)
    sub.minimize(x)
    sub.add(x >= 10 - 2 * a - 9 * b)


def idle_master_variable(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    sub.minimize(x)
    sub.add(x >= 4 - 3 * y)


def free_equality_range(top, sub):
    y = top.variables("y", upper=2, integer=True)
    x, z = sub.variables("x", lower=-np.inf), sub.variables("z", lower=-np.inf)
    top.minimize(y)
    sub.minimize(x)
    sub.add(x - z == -2 * y, z.between(-1, 3))


def always_infeasible(top, sub):
    y, x = top.binaries("y"), sub.variables("x", upper=1)
    top.minimize(y)
    sub.minimize(x)
    sub.add(x + y >= 5)


def unbounded_subproblem(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    top.minimize(y)
    sub.minimize(-x)
    sub.add(x >= y)


def unbounded_relaxation_with_no_solution(top, sub):
    y, x = top.binaries("y"), sub.variables("x")
    sub.minimize(-x)
    sub.add(2 * y == 1)


def costs_far_apart(top, sub):
    y, x = top.binaries("y", 2), sub.variables("x", 2)
    top.minimize(np.array([1e9, 2.5e9]) @ y)
    sub.minimize(np.array([1e3, 1e9]) @ x)
    sub.add(1e-6 * x[0] + x[1] * 0.5 + np.array([1.5, 3.5]) @ y >= 4)


def unpaid_penalty(top, sub):
    y, x = top.binaries("y", 2), sub.variables("x", 2)
    top.minimize(np.array([3, 2]) @ y)
    sub.minimize(np.array([1e9, 1e-6]) @ x)
    sub.add(x.sum() >= 1e6, x[1] <= np.array([1e6, 999_999]) @ y)


def master_cost_in_the_subproblem(top, sub):
    y, x = top.variables("y", upper=5, integer=True), sub.variables("x")
    sub.minimize(3 * x + 2 * y + 1)
    sub.add(x + y >= 2.5)


def whole_recourse(top, sub):
    y, x = top.binaries("y", 2), sub.variables("x", integer=True)
    top.minimize(np.array([1, 3]) @ y)
    sub.minimize(10 * x)
    sub.add(x >= 1 - np.array([0.9, 1]) @ y)


def no_whole_recourse(top, sub):
    y, x = top.binaries("y"), sub.variables("x", integer=True)
    top.minimize(5 * y)
    sub.add(2 * x == 1 + y)


def tiny_unit_costs(top, sub):
    y, x = top.binaries("y"), sub.variables("x", 2)
    top.minimize(150 * y)
    sub.add(x.sum() + 1e9 * y == 1e9)
    sub.minimize(np.array([1e-7, 1.9e-7]) @ x)


def tiny_slope_on_a_large_quantity(top, sub):
    y, x = top.variables("y"), sub.variables("x")
    top.add(y <= 1e7)
    top.minimize(top.binaries("idle") + 3)
    sub.add(x + y >= 1e7)
    sub.minimize(1e-7 * x)


def huge_big_m(top, sub):
    y, x = top.binaries("y", 3), sub.variables("x", (3, 4))
    top.minimize(np.array([40, 55, 30]) @ y)
    sub.add(x.sum(axis=0) == 10, x.sum(axis=1) <= 1e9 * y)
    sub.minimize((np.array([[4, 9, 8, 7], [6, 3, 4, 9], [9, 8, 7, 2]]) * x).sum())


def empty_master(top, sub):
    x = sub.variables("x")
    sub.add(x >= 1)
    sub.minimize(x)


CASES = {
    tiny_unit_costs: 100,
    tiny_slope_on_a_large_quantity: 3,
    huge_big_m: 235,
    empty_master: 1,
    constant: 105,
    negative_recourse: -7,
    maximisation: 7,
    no_integer: 6,
    infeasible_through_a_bound: 4,
    unbounded_before_the_first_cut: -3,
    bounded_only_by_feasibility: -10_000_002,
    identical_columns: 2,
    idle_master_variable: 1,
    free_equality_range: -3,
    always_infeasible: "infeasible",
    unbounded_subproblem: "unbounded",
    unbounded_relaxation_with_no_solution: "infeasible",
    costs_far_apart: 3e9,
    unpaid_penalty: 4,
    master_cost_in_the_subproblem: 6.5,
    whole_recourse: 3,
    no_whole_recourse: 5,
}


@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize("build", CASES, ids=lambda build: build.__name__)
def test_known_answer(build, variant, solver):
    result = benders.solve(Built(build), variant=variant, solver=solver, gap=0)
    answer = CASES[build]
    if isinstance(answer, str):
        assert (result.status, result.objective, result.bound) == (answer, None, None)
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(answer, rel=1e-9)
        assert result.bound == pytest.approx(answer, rel=1e-6)


@pytest.mark.parametrize("start", [0, 2, 2.5, 9, 12])
def test_a_start_is_checked_like_any_candidate(start, solver):
    result = benders.solve(Built(infeasible_through_a_bound, {"y": start}), solver=solver, gap=0)
    assert result.objective == pytest.approx(4)
    assert all(step.objective is None or step.objective >= 4 - 1e-9 for step in result.history)


@pytest.mark.parametrize("start", [0.9999999, 1 + 1e-12])
def test_noise_does_not_make_a_subproblem_infeasible(start, solver):
    def build(top, sub):
        y, x = top.binaries("y"), sub.variables("x")
        top.minimize(y)
        sub.add(x == 1000, x <= 1000 * y)

    result = benders.solve(Built(build, {"y": start}), solver=solver, gap=0)
    assert next(step.objective for step in result.history if step.objective is not None) == 1
    assert result["y"] == 1


@pytest.mark.parametrize("variant", ["BD", "TCBD"])
def test_a_small_slope_beside_a_huge_one_is_not_lost(variant, solver):
    def build(top, sub):
        y, z, x = top.binaries("y", 2), top.variables("z"), sub.variables("x", 2)
        top.add(z <= 1e7 * y[1])
        top.minimize(y.sum())
        sub.add(x[0] + y[0] >= 1, x[1] + z >= 1e7)
        sub.minimize(np.array([1e9, 1e-6]) @ x)

    result = benders.solve(Built(build), variant=variant, solver=solver, gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2))
