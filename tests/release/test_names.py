"""The names, members and arguments that the release's reference offered."""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import benders
from benders import scenario, transit
from benders.transit import report, studies

INPUTS = Path(__file__).parent / "inputs"

NAMES = {
    "benders": """solve decompose compare Comparison Result Progress plot_bounds UsageError SolverError
        Problem Model Subproblem Cut Evaluation Goal Clock VARIANTS InOut TailingOff TreeSearch Strengthened
        Restart CutGroups ParetoCuts NormalisedCuts CutPool Level Rounding LocalBranching DebugSolution Part
        Search Wrapper""",
    "benders.scenario": "load write_example Scenario Line Demand LeftOut commuter_demand InputError",
    "benders.transit": """solve evaluate Plan BookingPlan DaysPlan ReservationPlan ModularPlan FirstTrainPlan
        ElasticPlan explain Explanation PlanError""",
    "benders.transit.studies": "sweep baselines fleet booking pareto robustness Study",
    "benders.transit.report": """page plot_bounds plot_time_distance plot_loads plot_queues plot_demand
        plot_entry_limits plot_slots plot_crowds Picture""",
}

# A default of ... leaves the choice to the package: the argument must only stay optional.
CALLS = """
solve(problem, *, variant=..., gap=1e-4, time_limit=None, root_only=False, solver="auto", threads=...)
solve(problem, *, scheduler=None, seed=0, progress=None, log=None)
decompose(model_or_path, master=None)
compare(inputs, variants=..., *, overrides=None, master=..., each=None, **options)
plot_bounds(results, ax=None)
Comparison.plot(self)
Comparison.write(self, directory)
Result.summary(self)
Progress(seconds, bound, objective, gap)
Problem.master(self)
Problem.subproblems(self)
Problem.start(self)
Problem.bound(self)
Problem.interior(self)
Problem.suggest(self, values)
Problem.exclude(self, objective)
Problem.finish(self, result)
Model()
Model.variables(self, name, shape=(), *, lower=0, upper=inf, integer=False)
Model.binaries(self, name, shape=())
Model.link(self, name, shape=())
Model.add(self, *constraints)
Model.minimize(self, objective)
Model.maximize(self, objective)
Subproblem.floor(self, clock)
Subproblem.separate(self, point, clock)
Subproblem.evaluate(self, point, goal, clock)
Subproblem.recede(self, direction, clock)
Subproblem.restrict(self, excluded)
Wrapper(inner)
Cut(constant, columns, coefficients, feasibility=False, kind="optimality")
Cut.at(self, point)
Cut.least(self, master)
Cut.flat(constant)
Evaluation(value, bound, solution=None)
Goal(gap=0, cutoff=inf)
Goal.slack(self, value)
Goal.met(self, evaluation)
Clock(limit=None)
Clock.check(self)
InOut(alpha=..., lam=..., patience=..., rounds=...)
TailingOff(node_rounds=..., root_rounds=...)
TreeSearch()
Strengthened(nodes=..., seconds=...)
Restart(times=...)
CutGroups(groups=1)
ParetoCuts()
NormalisedCuts()
CutPool(patience=...)
Level(level=...)
Rounding()
LocalBranching(radius=...)
DebugSolution(values)
Part.wrap(self, subproblem, master)
Part.configure(self, search)
Part.before_tree(self, search)
Part.allows_round(self, node, rounds)
Part.improve(self, search, point, found)
Part.find_solutions(self, search, point)
Part.close(self, search, index, point, evaluation, cuts)
Part.inspect(self, search, index, cut)
scenario.load(path, overrides=None)
scenario.write_example(directory, name="batong")
scenario.Scenario.of(settings, line, demand, fares=0)
scenario.Scenario.changed(self, overrides)
scenario.Scenario.with_days(self, days)
scenario.Line.of(stations, run_s=120, dwell_s=60)
scenario.Demand.of(origin, destination, unreserved, reserved=0)
scenario.commuter_demand(line, steps, passengers, *, booking_ratio=0, surge=2, seed=0)
transit.solve(scenario, *, overrides=None, method=..., gap=0.005, time_limit=None, **options)
transit.evaluate(scenario, timetable, *, overrides=None, gap=0.005, time_limit=None, **options)
transit.explain(plan, *, time_limit=60, solver="auto")
transit.Plan.write(self, directory)
transit.studies.sweep(scenario, grid)
transit.studies.baselines(scenario, *, fixed_share=None, units=None, headways_s=None)
transit.studies.fleet(scenario, shifts_s=...)
transit.studies.booking(scenario, ratios=...)
transit.studies.pareto(scenario, points=6, *, caps=None, weights=None)
transit.studies.robustness(scenario, timetable=None, *, days=(), samples=None, noise=0.05, moved=())
transit.studies.Study.write(self, directory)
transit.report.page(plan)
transit.report.plot_bounds(plan)
transit.report.plot_time_distance(plan)
transit.report.plot_loads(plan)
transit.report.plot_queues(plan)
transit.report.plot_demand(plan)
transit.report.plot_entry_limits(plan)
transit.report.plot_slots(plan)
transit.report.plot_crowds(plan)
transit.report.Picture.save(self, path)
""".strip().splitlines()

PLAN = "status objective bound gap notes summary timetable scenario result write"
BOOKING = f"{PLAN} departures boarding shifts demand warm"
PLANS = {
    "booking": (transit.BookingPlan, f"{BOOKING} even_headway"),
    "days": (transit.DaysPlan, f"{BOOKING} days"),
    "reservation": (transit.ReservationPlan, f"{BOOKING} even_headway slots"),
    "modular": (transit.ModularPlan, f"{PLAN} departures vehicles boarding demand"),
    "first-train": (transit.FirstTrainPlan, f"{PLAN} departures connections buses"),
    "elastic": (transit.ElasticPlan, f"{PLAN} loads passengers initial"),
}


class Depots(benders.Problem):
    """Its optimum is 230, with both depots open."""

    def master(self):
        model = benders.Model()
        model.minimize(np.array([40, 55]) @ model.binaries("open", 2))
        return model

    def subproblems(self):
        model = benders.Model()
        buses, hired = model.variables("buses", 2), model.variables("hired")
        model.add(buses.sum() + hired == 40, buses <= 25 * model.link("open", 2))
        model.minimize(np.array([4, 3]) @ buses + 20 * hired)
        return model


def missing(item, members):
    return [name for name in members.split() if not hasattr(item, name)]


def assert_takes(function, arguments):
    """Every call that fits `arguments` still fits the function, and means the same."""
    then = inspect.signature(eval(f"lambda {arguments}: None", {"inf": np.inf})).parameters.values()
    signature = inspect.signature(function)
    now = list(signature.parameters.values())
    for place, old in enumerate(then):
        if old.kind is old.VAR_POSITIONAL:
            assert now[place].kind is old.kind
        elif old.kind is not old.VAR_KEYWORD:
            new = signature.parameters[old.name]
            assert new.kind in (old.kind, old.POSITIONAL_OR_KEYWORD), old.name
            assert old.kind is old.KEYWORD_ONLY or now[place] is new, old.name
            if old.default is not old.empty:
                assert new.default is not new.empty, old.name
                assert old.default is ... or new.default == old.default, old.name
    signature.bind(*(None for p in then if p.kind is p.POSITIONAL_OR_KEYWORD and p.default is p.empty))


@pytest.mark.parametrize("module", NAMES)
def test_names(module):
    package = importlib.import_module(module)
    assert missing(package, NAMES[module]) == []
    assert set(NAMES[module].split()) <= set(package.__all__)


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.partition("(")[0])
def test_arguments(call):
    name, _, arguments = call[:-1].partition("(")
    assert_takes(reduce(getattr, name.split("."), benders), arguments)


def test_what_callers_catch_and_test_for():
    assert issubclass(benders.UsageError, ValueError) and issubclass(scenario.InputError, ValueError)
    assert issubclass(benders.SolverError, RuntimeError) and issubclass(transit.PlanError, RuntimeError)
    assert issubclass(benders.Wrapper, benders.Subproblem)
    assert all(issubclass(kind, transit.Plan) for kind, _ in PLANS.values())
    assert all(issubclass(kind, transit.BookingPlan) for kind in (transit.DaysPlan, transit.ReservationPlan))
    with pytest.raises(benders.UsageError):
        benders.solve(Depots(), variant="no such variant")
    with pytest.raises(scenario.InputError):
        scenario.load(INPUTS / "booking", {"trains.count": -1})


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("BD", ""),
        ("TCBD", "InOut TailingOff"),
        ("TTCBD", "InOut TailingOff TreeSearch"),
        ("TTSCBD", "InOut TailingOff TreeSearch Strengthened"),
        ("TRTCBD", "InOut TailingOff TreeSearch Restart"),
        ("TRTSCBD", "InOut TailingOff TreeSearch Strengthened Restart"),
    ],
)
def test_variants(name, parts):
    variant = benders.VARIANTS[name]
    assert isinstance(variant, tuple) and all(isinstance(part, benders.Part) for part in variant)
    assert {getattr(benders, part) for part in parts.split()} <= {type(part) for part in variant}
    result = benders.solve(Depots(), variant=name)
    assert (result.variant, result.objective) == (name, pytest.approx(230))


@pytest.mark.parametrize("name", ["CutGroups", "ParetoCuts", "NormalisedCuts", "CutPool", "Rounding"])
def test_further_parts(name):
    variant = [getattr(benders, name)(), *benders.VARIANTS["TCBD"], benders.LocalBranching()]
    assert benders.solve(Depots(), variant=variant).objective == pytest.approx(230)


def test_a_result():
    moments = []
    result = benders.solve(Depots(), gap=0, progress=moments.append)
    members = """status stop_reason objective bound gap root history seconds master_seconds
        subproblem_seconds nodes rounds restarts cuts solver variant notes values subproblems summary"""
    assert missing(result, members) == []
    assert (result.status, result.stop_reason, result.bound) == ("optimal", "gap", pytest.approx(230))
    assert result["open"].tolist() == result.values["open"].tolist() == [1, 1]
    assert result.subproblems[0]["buses"] == pytest.approx([15, 25])
    assert moments and all(isinstance(moment, benders.Progress) for moment in (*moments, *result.history))
    assert missing(moments[-1], "seconds bound objective gap") == []


def test_a_comparison(tmp_path):
    rows = []
    runs = benders.compare({"depots": Depots()}, each=rows.append, gap=0)
    assert isinstance(runs, benders.Comparison) and rows == runs.rows and "TRTSCBD" in str(runs)
    assert {"BD", "TCBD", "TTCBD", "TTSCBD", "TRTCBD", "TRTSCBD"} <= set(runs.results["depots"])
    axes = runs.plot().axes[0]
    assert benders.plot_bounds(runs.results["depots"], ax=axes) is axes


def test_expressions():
    grid = benders.Model().variables("grid", (2, 3))
    assert (grid.shape, grid.T.shape, grid.sum().shape, grid.sum(axis=0).shape) == ((2, 3), (3, 2), (), (3,))
    assert (-grid[0] / 2 + 1 - grid[1]).shape == grid.reshape(6).sum_by([0, 0, 1, 1, 2, 2], 3).shape == (3,)
    assert_takes(grid.sum_by, "groups, count")
    assert_takes(grid.scatter, "where")
    assert_takes(grid.reshape, "shape")
    assert_takes(grid.between, "lower, upper")


def test_what_a_subproblem_is_given_and_gives():
    cut = benders.Cut(5.0, np.array([1]), np.array([-2.0]))
    assert missing(cut, "constant columns coefficients feasibility kind") == []
    assert (cut.at(np.array([9.0, 1.0])), benders.Cut.flat(4.0).at(np.zeros(2))) == (3, 4)
    assert missing(benders.Evaluation(1.0, 1.0), "value bound solution") == []
    assert benders.Goal().met(benders.Evaluation(1.0, 1.0))
    assert not benders.Goal().met(benders.Evaluation(2.0, 1.0))
    assert missing(benders.Goal(), "gap cutoff") == missing(benders.Clock(), "elapsed remaining") == []
    assert missing(Depots(), "description") == []


def test_what_a_part_sees():
    seen = set()

    class Watching(benders.Part):
        def wrap(self, subproblem, master):
            wrapper = benders.Wrapper(subproblem)
            assert wrapper.inner is subproblem and missing(wrapper, "linking exact program") == []
            seen.add("wrap")
            return wrapper

        def configure(self, search):
            assert isinstance(search, benders.Search) and missing(search, "emphasis clock") == []
            seen.add("configure")

        def before_tree(self, search):
            assert missing(search, "interior floors") == []
            assert missing(search.master, "lower upper integer binary") == []
            for name in ("relax", "check", "run_tree"):
                assert_takes(getattr(search, name), "")
            for name in ("point", "violated", "propose"):
                assert_takes(getattr(search, name), "values")
            assert_takes(search.note, "text")
            assert_takes(search.separate, "point")
            search.separate(search.point(search.relax()))
            assert len(search.store) > 0
            search.propose({"open": np.ones(2)})
            search.note("watched")

        def inspect(self, search, index, cut):
            assert index == 0 and isinstance(cut, benders.Cut)
            seen.add("inspect")

    result = benders.solve(Depots(), variant=[Watching()], gap=0)
    assert result.objective == pytest.approx(230) and "watched" in result.notes
    assert seen == {"wrap", "configure", "inspect"}


def test_decomposed_files():
    problem = benders.decompose(INPUTS / "files/depots.lp", master=["open*"])
    assert isinstance(problem, benders.Problem) and problem.description
    assert benders.solve(problem.whole())["buses2"] == pytest.approx(25)
    problem = benders.decompose(INPUTS / "files/fleet.cor")
    assert [(str(case.name), case.probability) for case in problem.scenarios] == [("1", 0.5), ("2", 0.5)]
    result = benders.solve(problem, gap=0)
    assert (result.objective, result["owned"]) == pytest.approx((55, 10))
    assert result["hired"] == pytest.approx([0, 10]) and result.subproblems[1]["hired"] == pytest.approx(10)


def test_a_line_scenario():
    line = scenario.load(INPUTS / "booking")
    assert isinstance(line, scenario.Scenario) and missing(line, "fares days steps") == []
    assert (line.step_s, line.changed({"trains.count": 4}).settings.trains.count) == (60, 4)
    assert isinstance(line.line, scenario.Line) and missing(line.line, "stations run_s dwell_s") == []
    assert isinstance(line.demand, scenario.Demand) and line.demand.total == 166
    assert missing(line.demand, "origin destination unreserved reserved") == []
    assert isinstance(line.demand.left_out, scenario.LeftOut)
    assert missing(line.demand.left_out, "outside_window other_direction same_station total") == []
    assert len(line.with_days({"one": line, "two": line}).days) == 2


@pytest.mark.parametrize("name", PLANS)
def test_a_plan(name):
    kind, members = PLANS[name]
    plan = transit.solve(INPUTS / name)
    assert isinstance(plan, kind) and missing(plan, members) == []
    assert missing(plan.scenario, "name path settings changed") == []
    assert isinstance(plan.result, benders.Result) and "departure" in plan.timetable[0]
    assert "</html>" in report.page(plan)
    if name == "elastic":
        assert missing(plan.initial, "timetable loads") == []
    if name == "days":
        assert isinstance(plan.days["quiet.csv"].even_headway, transit.Plan)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("booking", {"formulation": "indicator", "inequalities": False, "tightening": False}),
        ("booking", {"method": "lns", "iterations": 3, "patience": 2, "seed": 1}),
        ("reservation", {"method": "alns", "iterations": 3, "patience": 2}),
        ("reservation", {"variant": "BD", "root_only": False, "solver": "scip", "threads": 1}),
        ("booking", {"scheduler": None, "progress": id, "log": id}),
        ("days", {"details": False}),
    ],
)
def test_the_options_of_a_plan(name, options):
    assert transit.solve(INPUTS / name, **options).status in ("optimal", "feasible")


def test_a_warm_start():
    warm = transit.solve(INPUTS / "booking").warm
    plan = transit.solve(INPUTS / "booking", overrides={"trains.capacity": 36}, warm=warm, gap=0)
    assert plan.objective == pytest.approx(307.6)


def test_an_explanation():
    plan = transit.solve(INPUTS / "booking", overrides={"trains.capacity": 20, "policy.max_shift_s": 0})
    found = transit.explain(plan)
    assert plan.status == "infeasible" and isinstance(found, transit.Explanation)
    assert missing(found, "overloads stranded remedies no_help undecided day") == []
    assert found.overloads and found.remedies and "trains.capacity" in str(found)


def test_a_study(tmp_path):
    told = []
    study = studies.sweep(
        INPUTS / "booking",
        {"trains.count": [3]},
        overrides={"trains.capacity": 36},
        out=tmp_path / "first",
        workers=1,
        scheduler=None,
        each=lambda label, row, saved: told.append(row["objective"]),
        gap=0,
        time_limit=600,
        solver="scip",
        seed=1,
    )
    assert isinstance(study, studies.Study) and isinstance(study.chart, report.Picture)
    assert told == [row["objective"] for row in study.rows] == [pytest.approx(307.6)]
    assert study.status == study.summary["status"] == "complete" and study.sentence and str(study)
    study.write(tmp_path / "second")
    assert (tmp_path / "second/study.csv").exists()


def test_pictures(tmp_path):
    plan = transit.solve(INPUTS / "reservation")
    for name in NAMES["benders.transit.report"].split():
        if name.startswith("plot_"):
            picture = getattr(report, name)(plan)
            assert isinstance(picture, report.Picture) and "<svg" in picture.svg, name
    picture.save(tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
