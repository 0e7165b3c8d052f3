"""linopy's features, each against linopy's own solve or refused by name."""

import linopy
import numpy as np
import pandas as pd
import pytest

import benders

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
TOWNS = pd.Index(["north", "south"], name="town")


def depot(variable=1, row=1, objective=1, **options):
    """Its optimum is 5: build, and hire one in the north."""
    model = linopy.Model(**options)
    build = model.add_variables(binary=True, name="build", scaling=7)
    hired = model.add_variables(0, 10, coords=[TOWNS], name="hired", scaling=variable)
    model.add_constraints(hired + 3 * build >= pd.Series([4, 1], TOWNS), name="need", scaling=row)
    model.add_objective(3 * build + 2 * hired.sum(), scaling=objective)
    return model


def agreed(model):
    """The optimum, on which we and linopy agree, both before and after its solve."""
    before = benders.solve(benders.decompose(model), gap=0)
    model.solve("highs", io_api="direct", output_flag=False)
    after = benders.solve(benders.decompose(model), gap=0)
    assert (before.objective, after.objective) == pytest.approx((model.objective.value,) * 2)
    return pytest.approx(before.objective)


@pytest.mark.parametrize(
    "scaling",
    [
        {"variable": 1000},
        {"objective": 1e-3},
        {"row": 50},
        {"variable": pd.Series([0.1, 30], TOWNS), "row": pd.Series([9, 0.3], TOWNS), "objective": 3},
        {"variable": 1e3, "row": pd.Series([9, 0.3], TOWNS), "freeze_constraints": True},
    ],
)
def test_scaling_changes_no_number(scaling):
    model = depot(**scaling)
    problem = benders.decompose(model)
    result = benders.solve(problem, gap=0)
    assert result.values == pytest.approx({"build": 1, "hired[north]": 1, "hired[south]": 0})
    assert benders.evaluate(problem, result).duals[0] == pytest.approx({"need[north]": 2})
    assert agreed(model) == 5


def test_repeated_coordinates():
    model = linopy.Model()
    hired = model.add_variables(0, 10, coords=[pd.Index(["a", "a"], name="town")], name="hired")
    model.add_constraints(hired.sum() >= 1)
    model.add_constraints(hired <= 0.75)
    model.add_objective(hired.sum())
    assert set(benders.solve(benders.decompose(model)).values) == {"hired[a]#1", "hired[a]#2"}
    assert agreed(model) == 1


def masks(model):
    only_north = pd.Series([True, False], TOWNS)
    lent = model.add_variables(0, 0.5, coords=[TOWNS], name="lent", mask=only_north, scaling=10)
    model.add_constraints(model["hired"] + lent >= 2, mask=only_north, scaling=pd.Series([3, 5], TOWNS))
    model.add_constraints(lent >= 0.1, scaling=pd.Series([7, 11], TOWNS))
    model.objective += lent.sum()


def other_coordinates(model):
    hours = pd.date_range("2025-03-03", periods=3, freq="h", name="hour")
    stock = model.add_variables(0, coords=[hours, TOWNS], name="stock", integer=True)
    model.add_constraints(stock - stock.shift(hour=1) >= 0.5)
    model.objective += stock.sum()


def open_limits(model):
    model.add_constraints(model["hired"] <= pd.Series([np.inf, 5], TOWNS), scaling=4)


def removed(model):
    spare = model.add_variables(3, 4, name="spare")
    model.add_constraints(model["hired"] >= 9, name="much")
    model.add_constraints(model["hired"] >= 1, scaling=8)
    model.objective += 2 * spare
    model.remove_constraints("much")
    model.remove_variables("spare")


def relaxed(model):
    model.add_constraints(model["build"] <= 0.5)
    model["build"].relax()


def reformulated_sos(model):
    pair = model.add_variables(0, 1, coords=[pd.RangeIndex(2, name="k")], name="pair")
    model.add_sos_constraints(pair, 1, "k")
    model.objective -= pair.sum()
    model.apply_sos_reformulation()


@pytest.mark.parametrize(
    ("edit", "optimum"),
    [
        (masks, 6.5),
        (other_coordinates, 17),
        (open_limits, 5),
        (removed, 7),
        (relaxed, 6.5),
        (reformulated_sos, 4),
        (lambda model: model["build"].fix(0), 10),
        (lambda model: setattr(model.objective, "sense", "max"), 43),
    ],
)
@pytest.mark.long
def test_features(edit, optimum):
    model = depot(variable=100)
    edit(model)
    assert agreed(model) == optimum


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda m: m.add_objective((m["hired"] * m["hired"]).sum(), overwrite=True), "quadratic"),
        (lambda m: m.add_variables(1, 2, semi_continuous=True), "semicontinuous"),
        (lambda m: m.add_indicator_constraints(m["build"], 1, m["hired"].sum() <= 1), "indicator"),
    ],
)
def test_refusals(edit, words):
    model = depot()
    edit(model)
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(model)
