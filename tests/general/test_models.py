from dataclasses import replace

import numpy as np
import pyscipopt
import pytest

import benders
from benders.solvers import from_gurobi


@pytest.fixture
def gurobi():
    gp = pytest.importorskip("gurobipy")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        yield model


@pytest.fixture
def scip():
    model = pyscipopt.Model()
    model.hideOutput()
    return model


def test_a_gurobipy_model(gurobi, solver):
    y, x = gurobi.addVar(vtype="B", name="y"), gurobi.addVars(2, lb=-float("inf"), name="x")
    gurobi.addConstrs(x[k] <= (k + 2) * y for k in range(2))
    gurobi.setObjective(2 * x.sum() - 3 * y + 1, -1)
    y.Start = 1
    problem = benders.decompose(gurobi)
    result = benders.solve(problem, solver=solver)
    assert problem.start() == {"y": 1}
    assert result.values == pytest.approx({"y": 1, "x[0]": 2, "x[1]": 3})
    gurobi.optimize()
    assert result.objective == pytest.approx(gurobi.ObjVal) == 8


@pytest.mark.parametrize("already_solved", [False, True])
def test_a_pyscipopt_model_with_repeated_names(scip, already_solved):
    a, b, y = scip.addVar("x", lb=None), scip.addVar("x"), scip.addVar("y", vtype="B")
    scip.addCons(a <= 2 * y)
    scip.addCons((b - 3 * y <= 0) >= -1)
    scip.setObjective(2 * a + 2 * b - 3 * y + 1, "maximize")
    if already_solved:
        scip.optimize()
    stage = scip.getStageName()
    result = benders.solve(benders.decompose(scip))
    assert result.objective == pytest.approx(8)
    assert result.values == pytest.approx({"y": 1, "x#1": 2, "x#2": 3})
    assert scip.getStageName() == stage


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda m, x, y: m.setObjective(x * x), "quadratic"),
        (lambda m, x, y: m.addConstr(x * y <= 1), "quadratic"),
        (lambda m, x, y: m.addSOS(1, [x, y]), "SOS"),
        (lambda m, x, y: m.addGenConstrIndicator(y, True, x <= 1), "indicator"),
        (lambda m, x, y: m.addVar(1, 2, vtype="S"), "semicontinuous"),
        (lambda m, x, y: m.setPWLObj(x, [0, 1, 2], [0, 1, 3]), "piecewise"),
        (lambda m, x, y: (m.setObjectiveN(x + 0, 0), m.setObjectiveN(y + 0, 1)), "several objectives"),
    ],
)
def test_gurobipy_refusals(gurobi, edit, words):
    edit(gurobi, gurobi.addVar(), gurobi.addVar(vtype="B"))
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(gurobi)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda m, x, y: m.addCons(x * y <= 1), "quadratic"),
        (lambda m, x, y: m.addConsSOS1([x, y]), "SOS"),
        (lambda m, x, y: m.addConsIndicator(x <= 1, y), "indicator"),
        (lambda m, x, y: m.addConsCardinality([x, y], 1), "cardinality"),
        (lambda m, x, y: m.includeConshdlr(pyscipopt.Conshdlr(), "tours", "", needscons=False), "'tours'"),
        (lambda m, x, y: m.includePricer(pyscipopt.Pricer(), "paths", ""), "pricers of your own"),
    ],
)
def test_pyscipopt_refusals(scip, edit, words):
    edit(scip, scip.addVar(), scip.addVar(vtype="B"))
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(scip)


def test_rows_that_scip_does_not_check_are_noted(scip):
    scip.addCons(scip.addVar() >= 1, name="cut", check=False)
    assert "such as 'cut', must hold" in benders.decompose(scip).description


@pytest.mark.parametrize("part", ["constraints", "objectives"])
def test_gurobipy_nonlinear_parts_are_refused(gurobi, part):
    gp = pytest.importorskip("gurobipy", minversion="14")
    x = gurobi.addVar()
    if part == "constraints":
        gurobi.addConstr(x**3 <= 27)
    else:
        gurobi.setObjective(gp.nlfunc.exp(x))
    with pytest.raises(benders.UsageError, match=f"nonlinear {part}"):
        benders.decompose(gurobi)


def test_a_gurobipy_feature_that_we_do_not_know_is_refused(gurobi, monkeypatch):
    monkeypatch.delitem(from_gurobi._REFUSED, "NumSOS")
    gurobi.addSOS(1, [gurobi.addVar(), gurobi.addVar()])
    with pytest.raises(benders.UsageError, match="reports as NumSOS"):
        benders.decompose(gurobi)


def test_a_solved_gurobipy_model_with_a_start_is_taken(gurobi):
    gurobi.addVar(vtype="B", obj=-2).Start = 0
    gurobi.optimize()
    assert benders.solve(benders.decompose(gurobi)).objective == pytest.approx(-2)


def covering(model, first="B", second="C", count=2):
    """Costs 3 + count with y = 1, and more with y = 0."""
    y = model.addVar("y[0]", vtype=first, obj=3, ub=1)
    for k in range(count):
        model.addCons(model.addVar(f"x[{k}]", vtype=second, obj=1) + 3 * y >= 4)
    return model


@pytest.mark.parametrize(
    ("first", "second", "master", "subproblems", "words"),
    [
        ("C", "C", None, 0, "nothing to decompose"),
        ("B", "I", None, 0, "nothing to decompose"),
        ("C", "C", "y[0]", 2, "2 subproblems"),
        ("B", "I", ["y[*]"], 2, "2 variables (2 integer)"),
        ("B", "C", ["y", "x?0?"], 1, "master of 2 variables"),
        ("C", "I", "y*", 0, "Moved 2 integer variables"),
    ],
)
def test_the_choice_of_master(scip, first, second, master, subproblems, words):
    problem = benders.decompose(covering(scip, first, second), master)
    result = benders.solve(problem)
    assert len(problem.subproblems()) == subproblems
    assert words in result.notes[0]
    assert result.values == pytest.approx({"y[0]": 1, "x[0]": 1, "x[1]": 1})


def test_tiny_blocks_are_merged(scip):
    problem = benders.decompose(covering(scip, count=1234))
    assert len(problem.subproblems()) == 100
    assert benders.solve(problem).objective == pytest.approx(1237)


def test_bad_arguments(scip):
    with pytest.raises(benders.UsageError, match="no variables"):
        benders.decompose(scip)
    with pytest.raises(benders.UsageError, match="no variable matches 'w'"):
        benders.decompose(covering(scip), "w")
    with pytest.raises(benders.UsageError, match="not dict"):
        benders.decompose({})


@pytest.mark.parametrize(
    ("y", "x", "objective", "words"),
    [(1, 0, 3, "row"), (2, 0, 6, "bounds"), (0.5, 3, 7.5, "integrality"), (1, 1, 4, "objective")],
)
def test_a_wrong_solution_does_not_pass(scip, y, x, objective, words):
    problem = benders.decompose(covering(scip))
    parts = [program.split(np.array([x])) for program in problem.subproblems()]
    result = replace(benders.Result("optimal", "gap", objective), values={"y[0]": y}, subproblems=parts)
    with pytest.raises(benders.SolverError, match=words):
        problem.finish(result)
