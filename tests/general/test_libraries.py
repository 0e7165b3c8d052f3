"""One model in each modelling library. Building costs 3 and saves 6 in the north and 2 in the south."""

import highspy
import pytest

import benders
from benders import UsageError

NEED = {"north": 4, "south": 1}


def with_pyomo():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.build, model.hired = pyo.Var(within=pyo.Binary), pyo.Var(list(NEED), within=pyo.NonNegativeReals)
    model.one = pyo.Var()
    model.one.fix(1)
    model.need = pyo.Constraint(
        list(NEED), rule=lambda m, t: m.hired[t] + 3 * m.one * m.build + 2 >= NEED[t] + 2
    )
    model.off = pyo.Constraint(expr=model.build**2 == 5)
    model.off.deactivate()
    model.gain = pyo.Objective(expr=10 - 3 * model.build - 2 * sum(model.hired.values()), sense=pyo.maximize)
    return model, "hired[north]", "need[north]"


def with_pulp():
    import pulp

    model = pulp.LpProblem("m", pulp.LpMaximize)
    build = model.add_variable("build", cat="Binary")
    hired = {town: model.add_variable(f"hired_{town}", 0) for town in NEED}
    model += 10 - 3 * build - 2 * pulp.lpSum(hired.values())
    for town, need in NEED.items():
        model += hired[town] + 3 * build >= need, f"need_{town}"
    return model, "hired_north", "need_north"


def with_linopy():
    import linopy
    import pandas as pd

    model, need = linopy.Model(), pd.Series(NEED).rename_axis("town")
    build, hired = (
        model.add_variables(name="build", binary=True),
        model.add_variables(0, coords=[need.index], name="hired"),
    )
    one = model.add_variables(1, 1, name="one")
    model.add_constraints(hired + 3 * build >= need, name="need")
    model.add_objective(10 * one - 3 * build - 2 * hired.sum(), sense="max")
    return model, "hired[north]", "need[north]"


def with_highspy():
    model = highspy.Highs()
    model.silent()
    build = model.addBinary(obj=-3, name="build")
    for town, need in NEED.items():
        model.addConstr(
            model.addVariable(obj=-2, name=f"hired[{town}]") + 3 * build >= need, name=f"need[{town}]"
        )
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    model.changeObjectiveOffset(10)
    return model, "hired[north]", "need[north]"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("build", [with_pyomo, with_pulp, with_linopy, with_highspy])
@pytest.mark.long
def test_a_model_keeps_its_names(build):
    model, variable, row = build()
    problem = benders.decompose(model)
    result = benders.solve(problem)
    assert (result.objective, result["build"], result[variable]) == pytest.approx((5, 1, 1))
    assert benders.evaluate(problem, result).duals[0] == pytest.approx({row: -2})


def test_what_is_not_linear_is_refused():
    import pyomo.environ as pyo

    squared, ordered, (linopy, *_), (highs, *_) = (
        with_pyomo()[0],
        with_pyomo()[0],
        with_linopy(),
        with_highspy(),
    )
    squared.off.activate()
    ordered.sos = pyo.SOSConstraint(var=ordered.hired, sos=1)
    linopy.add_sos_constraints(linopy.add_variables(0, 1, coords=[range(2)], name="z"), 1, "dim_0")
    highs.changeColIntegrality(1, highspy.HighsVarType.kSemiContinuous)
    for model in (squared, ordered, linopy, highs):
        with pytest.raises(UsageError, match="not supported"):
            benders.decompose(model)


@pytest.mark.parametrize(
    ("blocks", "count"),
    [
        ([["hired"]], 1),
        ({"s": "*[south]", "n": "*[north]"}, 2),
        (["hired[north]"], 1),
        (lambda name: name[6:] or None, 2),
    ],
)
def test_the_user_chooses_the_blocks(blocks, count):
    result = benders.solve(benders.decompose(with_highspy()[0], blocks=blocks))
    assert (result.objective, len(result.subproblems)) == (5, count)


def test_blocks_that_a_row_joins_are_refused():
    with pytest.raises(UsageError, match=r"'need\[north\]' joins the blocks 0 and 1"):
        benders.decompose(with_highspy()[0], blocks=["build", "hired"])
