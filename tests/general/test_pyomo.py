"""Pyomo's features, each against Pyomo's own solve or refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp, mpec, network

import benders


@pytest.fixture
def model():
    """Its optimum is 5, with both variables at 1."""
    model = pyo.ConcreteModel()
    model.hired = pyo.Var(bounds=(0, 10))
    model.build = pyo.Var(within=pyo.Binary)
    model.need = pyo.Constraint(expr=model.hired + 3 * model.build >= 4)
    model.cost = pyo.Objective(expr=3 * model.build + 2 * model.hired)
    return model


def arc(model):
    model.made = pyo.Var(bounds=(2, 9))
    model.inlet = network.Port(initialize={"flow": model.hired})
    model.outlet = network.Port(initialize={"flow": model.made})
    model.arc = network.Arc(source=model.outlet, destination=model.inlet)


def derivative(model):
    model.time = dae.ContinuousSet(bounds=(0, 1))
    model.stock = pyo.Var(model.time)
    model.rate = dae.DerivativeVar(model.stock)
    model.growth = pyo.Constraint(model.time, rule=lambda m, t: m.rate[t] == m.hired)
    model.stock[0].fix(0)
    model.stock[1].setlb(2)


def integral(model):
    model.time = dae.ContinuousSet(bounds=(0, 1))
    model.total = dae.Integral(model.time, wrt=model.time, rule=lambda m, t: m.hired)
    model.enough = pyo.Constraint(expr=model.total >= 2)


def disjunction(model):
    model.either = gdp.Disjunction(expr=[[model.hired >= 2], [model.build == 0]])
    model.wanted = pyo.BooleanVar()
    model.logic = pyo.LogicalConstraint(expr=model.wanted.implies(model.either.disjuncts[0].indicator_var))


def logic(model):
    model.built = pyo.BooleanVar()
    model.built.associate_binary_var(model.build)
    model.never = pyo.LogicalConstraint(expr=~model.built)


def complementarity(model):
    model.one = mpec.Complementarity(expr=mpec.complements(model.hired >= 0, model.build >= 0))


def piecewise(model, form="INC"):
    model.fee = pyo.Var()
    model.curve = pyo.Piecewise(
        model.fee, model.hired, pw_pts=[0, 2, 10], f_rule=[0, 4, 5], pw_constr_type="EQ", pw_repn=form
    )
    model.cost.expr += model.fee


def agreed(model):
    """The optimum, on which we and Pyomo agree."""
    result = benders.solve(benders.decompose(model), gap=0)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert result.objective == pytest.approx(pyo.value(model.cost))
    return pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("add", "kind", "transformations", "optimum"),
    [
        (arc, "Arc", "network.expand_arcs", 7),
        (derivative, "DerivativeVar", "dae.finite_difference", 7),
        (derivative, "DerivativeVar", "dae.collocation", 7),
        (integral, "Integral", "dae.finite_difference", 7),
        (disjunction, "Disjunct", "gdp.bigm", 7),
        (disjunction, "Disjunct", "gdp.hull", 7),
        (logic, "LogicalConstraint", "contrib.logical_to_disjunctive gdp.bigm", 8),
        (complementarity, "Complementarity", "mpec.simple_disjunction gdp.bigm", 8),
    ],
)
def test_what_is_refused_is_taken_once_transformed(model, add, kind, transformations, optimum):
    add(model)
    with pytest.raises(benders.UsageError, match=f"kind {kind}.*Apply a transformation"):
        benders.decompose(model)
    for name in transformations.split():
        pyo.TransformationFactory(name).apply_to(model)
    assert agreed(model) == optimum


def test_a_piecewise_function_on_binaries(model):
    piecewise(model)
    assert agreed(model) == 7


def test_components_that_limit_nothing(model):
    model.outside = pyo.ExternalFunction(lambda value: value)
    model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.none = gdp.Disjunction([])
    model.off = pyo.LogicalConstraint([1], rule=lambda m, k: pyo.exactly(1, pyo.BooleanVar()))
    model.off[1].deactivate()
    assert benders.solve(benders.decompose(model)).objective == pytest.approx(5)


def test_blocks_references_and_parameters(model):
    model.least = pyo.Param(initialize=0, mutable=True)
    model.old = pyo.Block()
    model.old.spare = pyo.Var(within=pyo.RangeSet(1, 4))
    model.old.impossible = pyo.Constraint(expr=model.old.spare >= 9)
    model.old.deactivate()
    model.alias = pyo.Reference(model.hired)
    model.sum = pyo.Expression(expr=model.hired - model.old.spare / 2 + 1)
    model.between = pyo.Constraint(expr=(model.least, model.sum, 2 * model.least))
    model.always = pyo.Constraint(expr=pyo.Constraint.Feasible)
    model.least = 3
    assert agreed(model) == 8


def test_unused_variables_that_can_be_given_no_value(model):
    model.crossed = pyo.Var(bounds=(2, 1))
    model.gaps = pyo.Var(within=pyo.Set(initialize=[1, 3, 9]))
    model.blank = pyo.Var()
    model.blank.fix()
    assert "'crossed'" in benders.decompose(model).description
    assert agreed(model) == 5


def test_a_row_that_fixed_variables_break(model):
    model.hired.fix(0)
    model.build.fix(1)
    assert benders.solve(benders.decompose(model)).status == "infeasible"


def sos_suffix(model):
    model.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.sosno[model.hired] = 1


def row(expression):
    return lambda model: model.add_component("extra", pyo.Constraint(expr=expression(model)))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda model: piecewise(model, "SOS2"), "SOSConstraint"),
        (sos_suffix, "SOS constraints"),
        (row(lambda model: abs(model.hired) <= 3), "nonlinear terms, as in extra"),
        (lambda model: model.add_component("other", pyo.Objective(expr=model.hired)), "several objectives"),
        (lambda model: setattr(model.hired, "domain", pyo.RangeSet(0, 10, 2)), "gaps, as that of hired"),
        (
            lambda model: setattr(model.hired, "domain", pyo.Set(initialize=[0.5, 1.5])),
            "gaps, as that of hired",
        ),
    ],
)
def test_refusals(model, edit, words):
    edit(model)
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(model)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda model: model.build.fix(), "'build', in cost, is fixed but has no value"),
        (row(lambda model: (model.blank, model.hired, 9)), "'blank', in extra, is fixed but has no value"),
        (row(lambda model: model.blank * model.hired <= 9), "'blank', in extra, is fixed but has no value"),
        (row(lambda model: model.unset * model.hired <= 9), "evaluate extra.*unset"),
        (row(lambda model: model.hired <= model.unset), "evaluate extra.*unset"),
        (row(lambda model: model.hired / model.zero <= 9), "evaluate extra"),
        (row(lambda model: (model.build, model.hired, 9)), "evaluate extra"),
        (lambda model: model.hired.setub(model.unset), "bounds of hired.*unset"),
    ],
)
def test_a_number_that_is_missing_is_named(model, edit, words):
    model.unset = pyo.Param(mutable=True)
    model.zero = pyo.Param(mutable=True, initialize=0)
    model.blank = pyo.Var()
    model.blank.fix()
    edit(model)
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(model)
