"""The names, members and arguments that the release's reference added to those of 0.1.0."""

import dataclasses
import importlib
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import benders
from benders import scenario, transit

INPUTS = Path(__file__).parent / "inputs"

NAMES = {
    "benders": """evaluate Costs value_of_information CustomSubproblem Program STANDARD ImpliedBounds CutSets
        Bundles SelectCuts OpenAll MeanScenario""",
    "benders.scenario": "BaseScenario BaseSettings Section read_table",
    "benders.transit": "Plugin BookingProblem ReservationProblem ServiceProblem ServicePlan",
}

# A default of ... leaves the choice to the package: the argument must only stay optional.
CALLS = """
solve(problem, *, method="benders", deterministic=False, round_limit=None, node_limit=None, explain=True)
solve(problem, *, solver_options=None, solver_log=False, cvar=None, risk_weight=..., save=None, resume=None)
decompose(model_or_path, master=None, *, maximise=False, blocks=None)
compare(inputs, variants=..., *, maximise=False, seeds=...)
evaluate(problem, values)
value_of_information(problem, *, gap=..., **options)
Comparison.profile(self)
Comparison.markdown(self)
Comparison.latex(self)
Problem.whole(self)
Problem.write(self, path)
Model.add(self, *constraints, name=None)
CustomSubproblem.solve(self, values)
CustomSubproblem.cuts(self, values, x, theta)
Program.value(self, point)
Program.accepts(self, point)
Program.snap(self, point)
Program.join(self, values)
ImpliedBounds()
CutSets(rounds=..., scenarios=...)
Bundles(alike=..., most=...)
SelectCuts(share=..., step=...)
OpenAll()
MeanScenario(gap=..., gain=...)
Part.for_run(self)
Part.reformulate(self, master, subproblems, clock)
Part.idle(self, search)
Search.point(self, values)
Search.price(self, values)
Search.group(self, labels)
Search.purge_after(self, patience)
Search.select_cuts(self, share, step)
Search.cuts_at(self, point)
Search.evaluations(self, point)
Search.propose(self, values, screen=True)
Search.prove(self, bound)
Search.add_cut(self, index, cut)
Search.exclude(self)
Search.find_solutions(self, point, now=False)
Search.nearest(self, centre, level)
Search.best_within(self, coefficients, limit, nodes)
Search.embed(self, relaxations)
Search.run_tree(self, root_only=False)
Search.restart(self)
scenario.read_table(path, wanted=...)
scenario.BaseScenario(name, path, settings, *, inputs=())
scenario.BaseScenario.changed(self, overrides)
transit.Plan(scenario, result)
transit.Plan.own_summary(self)
transit.Plan.contents(self)
transit.Plan.confirm(self, replayed)
transit.BookingProblem.extend(self, master)
transit.ReservationProblem.extend(self, master)
transit.ServiceProblem.extend(self, master)
transit.studies.fleet(scenario, shifts_s=..., *, sets=None)
""".strip().splitlines()


@pytest.fixture
def depots():
    """Its optimum is 192.5, with both depots open. The scenarios then cost 60 and 135."""
    return benders.decompose(INPUTS / "stochastic/depots.cor")


@pytest.mark.parametrize("module", NAMES)
def test_names(module, checks):
    package = importlib.import_module(module)
    assert checks.missing(package, NAMES[module]) == []
    assert set(NAMES[module].split()) <= set(package.__all__)


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.partition("(")[0])
def test_arguments(call, checks):
    name, _, arguments = call[:-1].partition("(")
    checks.assert_takes(reduce(getattr, name.split("."), benders), arguments)


@pytest.mark.parametrize(
    "name", ["ImpliedBounds", "CutSets", "Bundles", "SelectCuts", "OpenAll", "MeanScenario"]
)
def test_further_parts(depots, name):
    assert benders.solve(depots, variant=[getattr(benders, name)()]).objective == pytest.approx(192.5)


def test_the_default_variant(depots):
    assert all(isinstance(part, benders.Part) for part in benders.STANDARD)
    assert benders.solve(depots, variant=[*benders.STANDARD]).objective == pytest.approx(192.5)


def test_a_result(depots, checks):
    result = benders.solve(depots, cvar=0.5, risk_weight=0.5)
    assert checks.missing(result, "method conflict risk idle") == []
    assert (result.method, result.objective) == ("benders", pytest.approx(211.25))
    assert benders.solve(depots, method="direct").method == "direct"
    assert benders.solve(benders.decompose(INPUTS.parent.parent / "inputs/files/infeasible.lp")).conflict


def test_questions_to_a_model(depots, checks):
    costs = benders.evaluate(depots, {"open1": 1, "open2": 1})
    assert isinstance(costs, benders.Costs)
    assert checks.missing(costs, "subproblems solutions duals") == []
    assert (costs.total, costs.master) == pytest.approx((192.5, 95))
    worth = benders.value_of_information(depots)
    assert (worth["evpi"], worth["vss"]) == pytest.approx((20, 0), abs=1e-6)


def test_a_comparison(depots):
    runs = benders.compare({"depots": depots}, ["BD"], seeds=2)
    assert (len(runs.rows), len(runs.means)) == (2, 1)
    assert "BD" in runs.markdown()
    assert "BD" in runs.latex()


def test_chosen_blocks_and_a_written_problem(checks, tmp_path):
    checks.Depots().write(tmp_path / "depots.mps")
    problem = benders.decompose(tmp_path / "depots.mps", blocks=[["buses*", "hired"]])
    assert benders.solve(problem).objective == pytest.approx(230)


def test_keys():
    buses = benders.Model().variables("buses", ["north", "south"])
    assert [key for key, _ in buses.items()] == ["north", "south"]


def test_what_a_part_sees(checks):
    seen = []

    class Watching(benders.Part):
        def reformulate(self, master, subproblems, clock):
            assert isinstance(master, benders.Program)
            members = "cost lower upper integer binary matrix link row_lower row_upper constant size"
            assert checks.missing(master, members) == []
            assert dataclasses.replace(master, constant=1.0).value(np.ones(2)) == 96
            seen.append("reformulate")
            return super().reformulate(master, subproblems, clock)

        def before_tree(self, search):
            members = "subproblems exact rounds nodes cuts bound best objective target unit"
            assert checks.missing(search, members) == []
            assert checks.missing(search.subproblems[0], "linking exact maximises program") == []
            (evaluation,) = search.evaluations(np.ones(2))
            assert evaluation.value == pytest.approx(135)
            seen.append("before_tree")

    assert benders.solve(checks.Depots(), variant=[Watching()]).objective == pytest.approx(230)
    assert seen == ["reformulate", "before_tree"]


def test_a_table(tmp_path):
    (tmp_path / "table.csv").write_text("stop,time,riders\nB,07:00,3\n")
    table = scenario.read_table(tmp_path / "table.csv", ("stop", "time", "riders"))
    table.expect(("stop", "time", "riders"))
    assert list(table.names("stop")) == ["B"]
    assert list(table.stations("stop", ["A", "B"])) == [1]
    assert list(table.numbers("riders")) == [3]
    assert callable(table.times)


def test_a_service_plan(checks):
    plan = transit.solve(INPUTS / "service", today=True, gap=0)
    assert isinstance(plan, transit.ServicePlan)
    assert isinstance(plan, transit.Plan)
    assert checks.missing(plan, f"{checks.PLAN} sets boarding shifts demand") == []
    assert (plan.objective, plan.today.objective) == pytest.approx((688.2, 781.2))
    assert "</html>" in transit.report.page(plan)


@pytest.mark.long
@pytest.mark.parametrize(
    ("base", "folder", "optimum"),
    [
        ("BookingProblem", INPUTS.parent.parent / "inputs/booking", 308.6),
        ("ReservationProblem", INPUTS.parent.parent / "inputs/reservation", 180),
        ("ServiceProblem", INPUTS / "service", 688.2),
    ],
    ids=["booking", "reservation", "service"],
)
def test_rules_and_costs_of_ones_own(base, folder, optimum):
    class Fee(getattr(transit, base)):
        def extend(self, master):
            paid = master.binaries("paid")
            fee = master.variables("fee")
            master.add(paid == 1, fee >= 7 * paid)
            master.add_cost(fee)

    assert transit.solve(folder, problem=Fee, gap=0).objective == pytest.approx(optimum + 7)
