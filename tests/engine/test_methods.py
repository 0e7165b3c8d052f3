"""The methods `benders`, `direct` and `auto`."""

import time
from pathlib import Path

import numpy as np
import pytest
from awkward_models import agreed, location
from small_models import Location

import benders
from benders import methods
from benders.engine.run import race
from benders.general import solving

LOT_SIZING = Path(__file__).parents[1] / "data" / "models" / "slow_lot_sizing.lp"


@pytest.mark.costly
@pytest.mark.parametrize("method", ["benders", "direct", "auto"])
def test_every_method_gives_the_same_answer_under_the_same_names(method, solver):
    problem = Location(scenarios=3)
    result = benders.solve(problem, method=method, solver=solver, gap=0)
    assert result.objective == pytest.approx(problem.optimum()[0])
    assert list(result.values) == ["open"] and len(result.subproblems) == 3
    assert result.method == method or method == "auto"


@pytest.mark.costly
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.long
def test_a_weak_decomposition_gives_way(threads, solver):
    result = solving.solve(benders.decompose(LOT_SIZING), solver=solver, threads=threads, time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(14700))
    assert solving.summary(result)["method"] == "direct"
    bounds = [step.bound for step in result.history if step.bound is not None]
    assert bounds == sorted(bounds) and any(note.startswith("Method:") for note in result.notes)


@pytest.mark.parametrize("options", [{"method": "benders"}, {"variant": "TCBD"}])
def test_benders_never_falls_back(options):
    result = solving.solve(benders.decompose(LOT_SIZING), time_limit=0.7, **options)
    assert result.method == "benders" and not any(note.startswith("Method:") for note in result.notes)


class Waits(benders.Part):
    def before_tree(self, search):
        for _ in range(3000):
            search.check()
            time.sleep(0.01)


def test_highs_can_end_the_run_and_leaves_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(
        race, "Rival", lambda *given, make=race.Rival: started.append(make(*given)) or started[0]
    )
    by_the_better = methods.by_the_better
    monkeypatch.setattr(
        "benders.variants.by_the_better", lambda job, parts: by_the_better(job, [*parts[:3], Waits()])
    )
    problem = Location(scenarios=3)
    result = benders.solve(problem, method="auto", threads=2, gap=0)
    assert (result.method, result.solver, result.status) == ("direct", "highs", "optimal")
    assert result.objective == pytest.approx(problem.optimum()[0]) and len(result.subproblems) == 3
    assert started[0]._process.poll() is not None


def test_a_rival_that_cannot_start_changes_nothing(monkeypatch):
    monkeypatch.setattr(race, "_HEAD_START", (0.0, 0.0))
    monkeypatch.setattr("sys.executable", "/no/such/python")
    model = location(np.random.default_rng(3))
    assert benders.solve(model, method="auto", threads=2, gap=0).objective == pytest.approx(agreed(model))


@pytest.mark.parametrize(
    ("options", "cause"), [({"method": "dp"}, "no method"), ({"method": "auto", "variant": "BD"}, "has none")]
)
def test_refusals(options, cause):
    with pytest.raises(benders.UsageError, match=cause):
        benders.solve(Location(), **options)
