"""The parts of the standard variant, on small draws of the textbook families."""

import re
from pathlib import Path

import families
import numpy as np
import pytest
from peers.programs import compiled, undecomposed
from scipy.optimize import Bounds, LinearConstraint, milp

import benders

ROOT = Path(__file__).parents[2]
SMALL = {
    "network": lambda: families.NetworkDesign(1, nodes=6, arcs=18, goods=8),
    "network days": lambda: families.NetworkDesign(2, nodes=5, arcs=14, goods=6, days=4),
    "sites": lambda: fewer(families.Sites(1, sites=7, towns=9), 5),
    "lots": lambda: fewer(families.LotSizes(1, items=2, periods=6), 4),
    "commitment": lambda: fewer(families.Commitment(1, units=3, hours=5), 3),
    "staffing": lambda: fewer(families.Staffing(1, skills=2, shifts=3, hours=8), 4),
    "lines": lambda: fewer(families.Lines(1, side=3, lines=5), 2),
    "covering": lambda: fewer(families.Covering(1, stops=30), 60),
}


def fewer(problem, count):
    problem.cases = problem.cases[:count]
    return problem


def direct(problem, whole=True):
    p = undecomposed(compiled(problem))
    rows, bounds = LinearConstraint(p.matrix, p.row_lower, p.row_upper), Bounds(p.lower, p.upper)
    options = {"mip_rel_gap": 0}
    return milp(p.cost, constraints=rows, bounds=bounds, integrality=p.integer * whole, options=options).fun


class Halt(benders.Part):
    def before_tree(self, search):
        raise KeyboardInterrupt


def root(problem, *parts):
    result = benders.solve(problem, variant=[*parts, benders.InOut(), Halt()], gap=0)
    return result.bound


@pytest.mark.parametrize("name", SMALL)
def test_the_optimum_and_the_root(name, solver):
    problem = SMALL[name]()
    result = benders.solve(problem, solver=solver, gap=0)
    assert (result.variant, result.objective) == ("Standard", pytest.approx(direct(problem)))
    assert root(problem) >= 0.999 * direct(problem, whole=False)


@pytest.mark.parametrize(("name", "part"), [("sites", benders.ImpliedBounds()), ("lots", benders.CutSets())])
def test_a_reformulation_closes_half_the_gap(name, part):
    problem = SMALL[name]()
    plain, optimum = direct(problem, whole=False), direct(problem)
    assert (plain + optimum) / 2 < root(problem, part) <= optimum * (1 + 1e-9)


@pytest.mark.long
def test_the_mean_scenario_stays_where_it_pays(solver):
    problem = fewer(families.LotSizes(1, items=2, periods=8), 3)
    root_parts = benders.CutPool(), benders.SelectCuts(), benders.InOut(), benders.TailingOff()
    without, within = (
        benders.solve(problem, variant=[*root_parts, *parts], solver=solver, root_only=True)
        for parts in ([], [benders.MeanScenario()])
    )
    assert without.bound < within.bound <= direct(problem) * (1 + 1e-9)
    assert any("mean scenario" in note for note in within.notes)


@pytest.mark.parametrize("name", ["sites", "network days", "covering"])
def test_bundles_give_each_subproblem_its_own_solution(name):
    problem = SMALL[name]()
    result = benders.solve(problem, variant=[benders.Bundles(2, 2), benders.InOut()], gap=0)
    assert result.objective == pytest.approx(direct(problem))
    models = compiled(problem)
    point = models.master.join(result.values)
    pairs = zip(models.subproblems, result.subproblems, strict=True)
    assert all(program.at(point).accepts(program.join(values)) for program, values in pairs)


def test_everything_open_is_the_first_solution():
    problem = SMALL["sites"]()
    result = benders.solve(problem, variant=[benders.OpenAll(), Halt()])
    assert np.all(result["open"] == 1)


def test_a_part_has_its_own_state_in_each_run():
    runs = []

    class Counting(benders.Part):
        def for_run(self):
            runs.append(Counting())
            return runs[-1]

        def configure(self, search):
            self.search = search

    part = Counting()
    for _ in range(2):
        benders.solve(SMALL["sites"](), variant=[part])
    assert runs[0].search is not runs[1].search and not hasattr(part, "search")


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("InOut", {"lam": 5}),
        ("InOut", {"rounds": 1.5}),
        ("Restart", {"times": -1}),
        ("Level", {"level": "low"}),
        ("Rounding", {"thresholds": (2,)}),
        ("Bundles", {"most": 0}),
        ("SelectCuts", {"share": float("nan")}),
    ],
)
def test_a_bad_setting_is_refused(name, settings):
    with pytest.raises(benders.UsageError, match=f"{name}'s {next(iter(settings))} must be"):
        getattr(benders, name)(**settings)


def test_bundled_parts_use_only_what_the_reference_offers():
    row = next(
        line
        for line in (ROOT / "docs/reference.md").read_text().splitlines()
        if line.startswith("| `Search`")
    )
    sources = [path.read_text() for folder in ("cuts", "heuristics") for path in (ROOT / folder).glob("*.py")]
    used = {name for text in sources for name in re.findall(r"(?<![\w.])_?search\.(\w+)", text)}
    assert used and used <= set(re.findall(r"\w+", row))
