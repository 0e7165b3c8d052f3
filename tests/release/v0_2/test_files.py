"""Files that the release wrote are still read, and new output holds all that the release's did."""

import shutil
from pathlib import Path

import pytest

import benders
from benders import transit

HERE = Path(__file__).parent
SERVICE = HERE / "inputs/service"
PLAN = HERE / "plans/service"
COMMANDS = dict(line.split(": ") for line in (HERE / "written/commands.txt").read_text().splitlines())
QUICK = ["lp", "cvar", "evaluate-service"]


def test_a_new_plan_replaces_the_stored_one_and_holds_all_that_it_did(command, inputs, checks):
    folder = inputs.parent / "plans/service"
    (folder / "mine.txt").write_text("kept")
    run = command("solve service --gap 0 --out ../plans/service")
    assert run.code == 0, run.err
    checks.assert_holds(folder, PLAN)
    now = checks.read(folder / "summary.json")
    then = checks.read(PLAN / "summary.json")
    assert now["objective"] == pytest.approx(then["objective"])
    assert all(now[key] == then[key] for key in ("name", "model", "passengers"))
    assert now["seconds"] != then["seconds"]
    assert (folder / "mine.txt").read_text() == "kept"


def test_the_stored_plans_tables_go_when_another_run_takes_its_folder(command, inputs, checks):
    folder = inputs.parent / "plans/service"
    tables = checks.read(folder / "summary.json")["tables"]
    assert command("solve files/infeasible.lp --out ../plans/service").code == 3
    assert [table for table in tables if (folder / table).exists()] == []


def test_the_stored_timetables_have_their_stored_costs():
    assert transit.evaluate(SERVICE, PLAN / "timetable.csv", gap=0).objective == pytest.approx(688.2)
    assert transit.evaluate(SERVICE, SERVICE / "today.csv", gap=0).objective == pytest.approx(781.2)


def test_the_stored_plans_demand_is_a_demand_table():
    plan = transit.solve(SERVICE, overrides={"demand": str(PLAN / "demand.csv")}, gap=0)
    assert plan.objective == pytest.approx(688.2)


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in COMMANDS]
)
def test_other_output_holds_all_that_it_did(command, inputs, checks, name):
    stored = HERE / "written" / name
    then = checks.read(stored / "summary.json")
    run = command(f"{COMMANDS[name]} --out new")
    assert run.code == (3 if then["status"] == "infeasible" else 0), run.err
    checks.assert_holds(inputs / "new", stored)


@pytest.fixture
def problems(inputs, python_of):
    names = {}
    exec(python_of("modelling")[0], names)
    return {
        "stochastic": benders.decompose("stochastic/depots.cor"),
        "file": benders.decompose("files/depots.lp"),
        "problem": names["Depots"](),
    }


@pytest.mark.parametrize(("name", "optimum"), [("stochastic", 192.5), ("file", 230), ("problem", 10.4)])
def test_a_saved_run_resumes_with_its_cuts_and_its_solution(problems, name, optimum):
    saved = shutil.copy(HERE / "saved" / f"{name}.npz", "run.npz")
    result = benders.solve(problems[name], resume=saved, gap=0)
    assert result.objective == pytest.approx(optimum)
    assert result.cuts["reused"] > 0

    # Plain Benders has no heuristic, so in one round only the saved solution can give it the optimum.
    cold = benders.solve(problems[name], variant="BD", round_limit=1)
    warm = benders.solve(problems[name], variant="BD", round_limit=1, resume=saved)
    assert cold.objective != pytest.approx(optimum)
    assert warm.objective == pytest.approx(optimum)


def test_the_command_resumes_and_saves_again(command, inputs, checks):
    shutil.copy(HERE / "saved/stochastic.npz", "first.npz")
    for files in ("--resume first.npz --save second.npz", "--resume second.npz"):
        run = command(f"solve stochastic/depots.cor --method benders {files} --out new")
        assert run.code == 0, run.err
        summary = checks.read(inputs / "new/summary.json")
        assert summary["objective"] == pytest.approx(192.5)
        assert summary["cuts_by_kind"]["reused"] > 0
