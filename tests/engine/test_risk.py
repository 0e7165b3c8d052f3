"""CVaR, the value of information, and saved runs, against enumeration."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import Bounds, LinearConstraint, milp

import benders
from benders import UsageError
from benders.cli.main import main

SITES = 4
CHOICES = [np.array(y) for y in itertools.product((0, 1), repeat=SITES)]


class Stock(benders.Problem):
    probabilities = (0.1, 0.2, 0.3, 0.35, 0.05)

    def __init__(self, seed, integer=False, sign=1, most=SITES):
        draw = np.random.default_rng(seed)
        self.rent, self.room = draw.integers(5, 25, SITES), draw.integers(3, 9, SITES) + 0.5
        self.price = np.append(draw.integers(1, 5, SITES), 9)
        self.need = draw.integers(1, 22, 5).astype(float)
        self.integer, self.sign, self.most = integer, sign, most

    def aim(self, model, cost):
        model.minimize(cost) if self.sign > 0 else model.maximize(-cost)
        return model

    def master(self):
        model = benders.Model()
        y = model.binaries("y", SITES)
        model.add(y.sum() <= self.most)
        return self.aim(model, self.rent @ y)

    def subproblems(self):
        for chance, need in zip(self.probabilities, self.need, strict=True):
            model = benders.Model()
            x = model.variables("x", SITES + 1, integer=self.integer)
            model.add(x[:SITES] <= self.room * model.link("y", SITES), x.sum() >= need)
            yield self.aim(model, chance * (self.price @ x - 20))

    def cost(self, y, need):
        room = Bounds(0, np.append((np.floor(self.room) if self.integer else self.room) * y, np.inf))
        return milp(self.price, bounds=room, constraints=LinearConstraint(np.ones(SITES + 1), need)).fun - 20

    def table(self):
        return np.array([[self.cost(y, need) for need in self.need] for y in CHOICES]), np.array(
            CHOICES
        ) @ self.rent


@pytest.mark.parametrize(
    ("seed", "level", "weight"), [(0, 0.8, 0.5), (1, 0.9, 1), (2, 0, 1), (3, 0.5, 0), (4, 0.97, 0.3)]
)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.long
def test_cvar(seed, level, weight, integer, solver):
    problem = Stock(seed, integer, sign=(-1) ** seed)
    (costs, rents), chances = problem.table(), np.array(problem.probabilities)
    worst = np.array([min(t + chances @ np.maximum(row - t, 0) / (1 - level) for t in row) for row in costs])
    totals = rents + (1 - weight) * costs @ chances + weight * worst
    for method in ("benders", "direct"):
        result = benders.solve(problem, cvar=level, risk_weight=weight, gap=0, solver=solver, method=method)
        chosen = int(result["y"] @ 2 ** np.arange(SITES)[::-1])
        assert problem.sign * result.objective == pytest.approx(totals.min()) == totals[chosen]
        assert result.status == "optimal" and problem.sign * result.risk["cvar"] == pytest.approx(
            worst[chosen]
        )
        assert [problem.price @ own["x"] - 20 for own in result.subproblems] == pytest.approx(costs[chosen])


@pytest.mark.parametrize("seed", range(4))
def test_evpi_and_vss(seed):
    problem = Stock(seed, sign=(-1) ** seed)
    (costs, rents), chances = problem.table(), np.array(problem.probabilities)
    totals = rents + costs @ chances
    naive = np.argmin(
        [rent + problem.cost(y, chances @ problem.need) for y, rent in zip(CHOICES, rents, strict=True)]
    )
    found = benders.value_of_information(problem)
    assert found["evpi"] == pytest.approx(
        totals.min() - (rents[:, None] + costs).min(axis=0) @ chances, abs=1e-6
    )
    assert found["vss"] == pytest.approx(totals[naive] - totals.min(), abs=1e-6)


def test_the_farmer(shared):
    path = str(shared / "data/smps/farmer.cor")
    found = json.loads(CliRunner().invoke(main, ["study", "value", path, "--json"]).stdout)
    # The textbook's 7,015.6 plants parts of acres. This file's are whole, and its three harvests, each
    # known beforehand, earn these.
    foreseen = (167_650 + 118_600 + 59_950) / 3
    assert (found["evpi"], found["vss"]) == pytest.approx((foreseen - 108_390, 1150), abs=1)
    runs = [
        CliRunner().invoke(main, ["solve", path, "--cvar", "0.7", "--json", "--method", m])
        for m in ("auto", "direct")
    ]
    assert [json.loads(run.stdout)["objective"] for run in runs] == pytest.approx([-59_950] * 2, rel=2e-4)


@pytest.mark.costly
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("variant", [None, "BD", "TTSCBD"])
def test_a_saved_run_never_changes_the_optimum(tmp_path, integer, variant):
    file, options = tmp_path / "run.npz", {"gap": 0, "variant": variant}
    first = benders.solve(Stock(1, integer, most=1), save=file, **options)
    again = benders.solve(Stock(1, integer, most=1), resume=file, **options)
    assert (
        again.cuts["reused"]
        and again.objective == pytest.approx(first.objective)
        and again.rounds <= first.rounds
    )
    for name in ("most", "rent", "need", "room"):
        changed = Stock(1, integer, most=1)
        setattr(
            changed,
            name,
            {
                "most": 4,
                "rent": changed.rent // 3,
                "need": changed.need * [1, 1, 0.2, 1, 1],
                "room": 2 * changed.room,
            }[name],
        )
        result = benders.solve(changed, resume=file, **options)
        assert result.objective == pytest.approx(benders.solve(changed.whole(), gap=0).objective)
        assert any("Refused" in note for note in result.notes) == (name in ("need", "room")) or name == "most"


def test_a_file_that_is_no_saved_run_is_refused(tmp_path):
    benders.solve(Stock(0), save=tmp_path / "run.npz")
    for content in (b"", b"words", (tmp_path / "run.npz").read_bytes()[:-40]):
        (tmp_path / "bad.npz").write_bytes(content)
        with pytest.raises(UsageError, match="no saved run"):
            benders.solve(Stock(0), resume=tmp_path / "bad.npz")
