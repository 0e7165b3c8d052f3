"""PuLP's features, each against PuLP's own solve. The same tests run on PuLP 3 and PuLP 4."""

import pulp
import pytest

import benders

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
VERSION = int(pulp.__version__.partition(".")[0])
only_pulp_3 = pytest.mark.skipif(VERSION > 3, reason="PuLP 4 has no such feature")


@pytest.fixture
def model():
    """Its optimum is 5, with both variables at 1."""
    model = pulp.LpProblem("depot")
    build = model.add_variable("build", cat="Binary")
    hired = model.add_variable("hired", 0, 10)
    model += 3 * build + 2 * hired
    model += hired + 3 * build >= 4
    return model


def agreed(model):
    """The optimum, on which we and PuLP agree, both before and after its solve."""
    before = benders.solve(benders.decompose(model), gap=0)
    model.solve(pulp.HiGHS(msg=False))
    after = benders.solve(benders.decompose(model), gap=0)
    optimum = pulp.value(model.objective)
    assert (before.objective, after.objective) == pytest.approx((optimum, optimum))
    return optimum


def test_a_plain_model(model):
    assert benders.solve(benders.decompose(model)).values == pytest.approx({"build": 1, "hired": 1})
    assert agreed(model) == 5


def test_many_variables_with_a_constant_and_each_sense():
    model = pulp.LpProblem("many", pulp.LpMaximize)
    taken = [model.add_variable(f"taken{k}", 0, 2, "Integer") for k in range(30)]
    free = model.add_variable("free")
    model += pulp.lpSum(k * variable for k, variable in enumerate(taken)) - free + 7
    model += pulp.lpSum(taken) <= 3.5
    model += taken[0] >= 1
    model += free + 2 == taken[29] - 5
    assert agreed(model) == 2 * 29 + 5 + 7


def test_edits_and_copies(model):
    variables = model.variablesDict()
    variables["build"].setInitialValue(0)
    variables["build"].fixValue()
    model.setObjective(variables["hired"])
    assert agreed(model.deepcopy()) == 4
    assert agreed(pulp.LpProblem.fromDict(model.toDict())[1]) == 4


def test_no_objective(model):
    model.objective = None
    assert benders.solve(benders.decompose(model)).objective == 0


def test_a_lone_variable_as_the_objective(model):
    model.objective = model.variablesDict()["hired"]
    assert benders.solve(benders.decompose(model)).objective == pytest.approx(1)


def test_an_unused_variable_cannot_make_it_infeasible(model):
    model.add_variable("spare", 0.2, 0.8, "Integer")
    assert benders.solve(benders.decompose(model)).objective == pytest.approx(5)


def test_sos_constraints_are_refused(model):
    weights = {variable: k + 1 for k, variable in enumerate(model.variables())}
    if VERSION > 3:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", weights)
    else:
        model.sos1["one"] = weights
    with pytest.raises(benders.UsageError, match="SOS"):
        benders.decompose(model)


def half(category):
    model = pulp.LpProblem("half")
    share = pulp.LpVariable("share", 0, cat=category)
    model += share
    model += 2 * share >= 1
    return model


@only_pulp_3
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_category_in_lower_case_is_continuous():
    assert agreed(half("continuous")) == 0.5


@only_pulp_3
@pytest.mark.parametrize("category", ["integer", "binary"])
def test_a_category_that_pulp_does_not_know_is_continuous_with_a_warning(category):
    with pytest.warns(UserWarning, match="'share' is continuous"):
        assert agreed(half(category)) == 0.5


@only_pulp_3
def test_a_model_built_by_columns():
    model = pulp.LpProblem("columns")
    cost = pulp.LpConstraintVar("cost")
    need = pulp.LpConstraintVar("need", pulp.LpConstraintGE, 4)
    model.setObjective(cost)
    model += need
    pulp.LpVariable("build", cat="Binary", e=3 * cost + 3 * need)
    pulp.LpVariable("hired", 0, e=2 * cost + need)
    assert agreed(model) == 5


@only_pulp_3
def test_an_elastic_constraint(model):
    model.extend((model.variablesDict()["hired"] == 0).makeElasticSubProblem(penalty=1))
    assert agreed(model) == 6


@pytest.mark.parametrize("name", ["m.lp", "m.mps", "sense.mps"])
def test_a_file_that_maximises_and_has_signs_in_its_names(tmp_path, name):
    model = pulp.LpProblem("files", pulp.LpMaximize)
    there = model.add_variable("flow_A-B", 0)
    back = model.add_variable("flow[B+1]", 0)
    model += there - back
    model += there + back <= 4
    model += back >= 1
    if name == "m.lp":
        model.writeLP(str(tmp_path / name))
    else:
        model.writeMPS(str(tmp_path / name), with_objsense=name == "sense.mps")
    result = benders.solve(benders.decompose(tmp_path / name))
    assert result.objective == pytest.approx(2)
    assert result.values == pytest.approx({there.name: 3, back.name: 1})


MAXIMISED = """*SENSE:Maximize
NAME          m
ROWS
 N  OBJ
 L  _C1
 L  _C2
COLUMNS
    x         _C1        1.000000000000{e}
    x         OBJ       {sign}2.000000000000{e}
    y         _C2        1.000000000000{e}
RHS
    RHS       _C1        3.000000000000{e}
BOUNDS
ENDATA
"""


@pytest.mark.parametrize("style", [{"sign": " ", "e": "e+00"}, {"sign": "-", "e": "e0"}], ids=["3", "4"])
def test_the_costs_in_each_versions_mps_file(write, style):
    path = write("m.mps", MAXIMISED.format(**style))
    for maximise in (False, True):
        assert benders.solve(benders.decompose(path, maximise=maximise)).objective == pytest.approx(6)


def test_random_costs_for_a_core_from_pulp_4_are_refused(write):
    write("m.tim", "TIME m\nPERIODS\n x _C1 T1\n y _C2 T2\nENDATA\n")
    write("m.sto", "STOCH m\nINDEP DISCRETE\n y OBJ 1 T2 1\nENDATA\n")
    with pytest.raises(benders.UsageError, match="with_objsense"):
        benders.decompose(write("m.cor", MAXIMISED.format(sign="-", e="e0")))


@pytest.mark.parametrize("name", ["flow_A-B", "x-1[2]", "A->B", "on_2025-03-03"])
def test_a_name_in_an_lp_file_of_pulp_4(write, name):
    path = write("m.lp", f"\\* m *\\\nMinimize\nOBJ: {name} + x\nSubject To\n_C1: {name} >= 2\nEnd\n")
    assert benders.solve(benders.decompose(path)).values == pytest.approx({name: 2, "x": 0})
