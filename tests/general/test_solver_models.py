"""Features of gurobipy, PySCIPOpt and highspy models, each against that solver's own solve."""

import gurobipy as gp
import highspy
import pyscipopt
import pytest

import benders


def optimum(model):
    return pytest.approx(benders.solve(benders.decompose(model), gap=0).objective)


@pytest.fixture
def gurobi():
    """Its optimum is 5, with both variables at 1. So is that of `scip` and of `highs`."""
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        build = model.addVar(vtype="B", obj=3, name="build")
        hired = model.addVar(ub=10, obj=2, name="hired")
        model.addConstr(hired + 3 * build >= 4, name="need")
        model.update()
        yield model


@pytest.fixture
def scip():
    model = pyscipopt.Model()
    model.hideOutput()
    build = model.addVar("build", vtype="B", obj=3)
    hired = model.addVar("hired", ub=10, obj=2)
    model.addCons(hired + 3 * build >= 4)
    return model


@pytest.fixture
def highs():
    model = highspy.Highs()
    model.silent()
    build = model.addBinary(obj=3)
    hired = model.addVariable(ub=10, obj=2)
    model.addConstr(hired + 3 * build >= 4)
    return model


@pytest.mark.parametrize(
    "edit",
    [
        lambda m, build, hired: m.addRange(hired - build, 1.5, 3),
        lambda m, build, hired: m.addVar(lb=-5, ub=5, vtype="B", obj=-1),
        lambda m, build, hired: m.addVar(lb=-2.5, ub=1e25, vtype="I", obj=1),
        lambda m, build, hired: m.addConstr(hired >= 2).setAttr("Lazy", 3),
        lambda m, build, hired: m.remove(build),
        lambda m, build, hired: m.addConstr(2 * m.addMVar((2, 2), obj=1, vtype="I") >= 1),
        lambda m, build, hired: (m.addConstr(hired <= 0.5), m.feasRelaxS(0, False, False, True)),
        lambda m, build, hired: (build.setAttr("Start", 7), hired.setAttr("Start", -1)),
    ],
)
def test_gurobipy_features(gurobi, edit):
    edit(gurobi, *gurobi.getVars())
    before = optimum(gurobi)
    gurobi.optimize()
    assert before == gurobi.ObjVal
    assert optimum(gurobi) == gurobi.ObjVal


@pytest.mark.parametrize("number", [-1, 0, 3])
def test_a_gurobipy_start_is_read_whatever_its_number(gurobi, number):
    gurobi.Params.StartNumber = min(number, 0)
    gurobi.getVarByName("build").Start = 0
    gurobi.update()
    gurobi.Params.StartNumber = number
    assert benders.decompose(gurobi).start() == {"build": 0}
    assert optimum(gurobi) == 5
    assert gurobi.Params.StartNumber == number


def test_gurobipy_user_cuts_are_noted(gurobi):
    gurobi.getConstrByName("need").Lazy = -1
    assert "such as 'need', must hold" in benders.decompose(gurobi).description


@pytest.mark.parametrize(
    ("library", "edit", "words"),
    [
        ("gurobi", lambda m: m.setParam("LazyConstraints", 1), "LazyConstraints=1"),
        ("gurobi", lambda m: m.setParam("Cutoff", 4), "Cutoff of 4"),
        ("scip", lambda m: m.setObjlimit(4), "objective limit of 4"),
        ("highs", lambda m: m.cbMipDefineLazyConstraints.subscribe(print), "lazy constraints"),
        ("highs", lambda m: m.setOptionValue("objective_bound", 4.0), "objective_bound of 4"),
        ("highs", lambda m: m.setOptionValue("solve_relaxation", True), "solve_relaxation"),
    ],
)
def test_a_setting_that_changes_the_answer_is_warned_of(request, caplog, library, edit, words):
    model = request.getfixturevalue(library)
    assert "Warning" not in benders.decompose(model).description
    edit(model)
    with pytest.warns(UserWarning, match=words) as caught:
        problem = benders.decompose(model)
    assert words in caplog.text
    assert caught[0].filename == __file__
    assert any(words in note for note in benders.solve(problem).notes)


def small_infinity(model, build, hired):
    model.setParam("numerics/infinity", 1e10)
    model.addCons(model.addVar(lb=None, ub=None, obj=1) >= hired)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m, build, hired: m.addCons(2 * m.addVar(vtype="M", obj=1) >= 1),
        lambda m, build, hired: m.addConsKnapsack([build, m.addVar(vtype="B", obj=-1)], [2, 3], 4),
        lambda m, build, hired: m.addConsLogicor([m.addVar(vtype="B", obj=2), m.addVar(vtype="B", obj=1)]),
        lambda m, build, hired: (m.addObjoffset(7), m.setMaximize()),
        lambda m, build, hired: (m.addCons(build <= 0.5), m.relax()),
        lambda m, build, hired: m.fixVar(build, 0),
        lambda m, build, hired: m.delCons(m.getConss()[0]),
        small_infinity,
    ],
)
def test_pyscipopt_features(scip, edit):
    edit(scip, *scip.getVars())
    before = optimum(scip)
    scip.optimize()
    assert before == scip.getObjVal()
    assert optimum(scip) == scip.getObjVal()


IMPLIED = highspy.HighsVarType.kImplicitInteger


@pytest.mark.parametrize(
    "edit",
    [
        lambda m, build, hired: m.addConstr(2 * m.addVariable(obj=1, type=IMPLIED) >= 1),
        lambda m, build, hired: m.addConstr(1.5 <= hired - build <= 3),
        lambda m, build, hired: m.deleteVariable(build),
        lambda m, build, hired: m.removeConstr(0),
        lambda m, build, hired: (m.ensureRowwise(), m.addVariable(lb=2, obj=1)),
        lambda m, build, hired: m.setOptionValue("user_objective_scale", 3),
        lambda m, build, hired: m.setObjective(hired - build + 7, highspy.ObjSense.kMaximize),
    ],
)
def test_highspy_features(highs, edit):
    edit(highs, *highs.getVariables())
    before = optimum(highs)
    highs.run()
    assert before == highs.getObjectiveValue()
    assert optimum(highs) == highs.getObjectiveValue()


def test_a_highspy_objective_in_the_form_for_several_is_refused(highs):
    objective = highspy.HighsLinearObjective()
    objective.coefficients = [1, 1]
    objective.weight = 1
    highs.addLinearObjective(objective)
    with pytest.raises(benders.UsageError, match="addLinearObjective"):
        benders.decompose(highs)
