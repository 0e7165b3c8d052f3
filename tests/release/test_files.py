"""Files that the release wrote are still read, and new output holds all that the release's did."""

import csv
import json
import zipfile
from pathlib import Path

import pytest

from benders import scenario, transit

HERE = Path(__file__).parent
PLANS = ["booking", "reservation", "modular", "first-train", "elastic", "days"]
COMMANDS = dict(line.split(": ") for line in (HERE / "written/commands.txt").read_text().splitlines())


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def columns(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return next(csv.reader(file))


def assert_has_keys(new, old, where):
    """Each key is there at any depth, with the same kind of value. Any figure may be null."""
    if old is None or (new is None and not isinstance(old, dict | list)):
        return
    assert isinstance(new, int | float if type(old) in (int, float) else type(old)), where
    if isinstance(old, list) and old and new:
        assert_has_keys(new[0], old[0], where)
    if isinstance(old, dict) and not where.endswith("cuts_by_kind"):  # whose keys depend on the search
        assert set(old) <= set(new), where
        for key in old:
            assert_has_keys(new[key], old[key], f"{where}/{key}")


def assert_holds(new, old):
    """The output folder `new` has every file, key and column of `old`."""
    then, now = read(old / "summary.json"), read(new / "summary.json")
    assert set(then["tables"]) <= set(now["tables"]) <= {path.name for path in new.iterdir()}
    for path in old.glob("*.json"):
        assert_has_keys(read(new / path.name), read(path), path.name)
    for path in old.glob("*.csv"):
        assert set(columns(path)) <= set(columns(new / path.name)), path.name
    for path in old.glob("*.zip"):
        with zipfile.ZipFile(path) as before, zipfile.ZipFile(new / path.name) as after:
            assert set(before.namelist()) <= set(after.namelist())
    assert now["status"] == then["status"] or (then["status"], now["status"]) == ("feasible", "optimal")


@pytest.mark.parametrize("name", PLANS)
def test_a_new_plan_replaces_a_stored_one_and_holds_all_that_it_did(command, inputs, name):
    folder, stored = inputs.parent / "plans" / name, HERE / "plans" / name
    (folder / "mine.txt").write_text("kept")
    run = command(f"solve {name} --gap 0 --json --out ../plans/{name}")
    assert run.code == 0, run.err
    assert_holds(folder, stored)
    now, then = read(folder / "summary.json"), read(stored / "summary.json")
    assert_has_keys(json.loads(run.out), then, "standard output")
    assert now["objective"] == json.loads(run.out)["objective"]
    assert now["seconds"] != then["seconds"] and (folder / "mine.txt").read_text() == "kept"
    assert all(now[key] == then[key] for key in ("name", "model", "passengers"))
    if name == "elastic":  # a heuristic, which maximises
        assert now["objective"] >= now["initial_objective"] == pytest.approx(then["initial_objective"])
    else:
        assert now["objective"] == pytest.approx(then["objective"])


@pytest.mark.parametrize("name", PLANS)
def test_a_stored_plans_tables_go_when_another_run_takes_its_folder(command, inputs, name):
    folder = inputs.parent / "plans" / name
    tables = read(folder / "summary.json")["tables"]
    assert command(f"solve files/infeasible.lp --out ../plans/{name}").code == 3
    assert [table for table in tables if (folder / table).exists()] == []


@pytest.mark.parametrize("name", PLANS)
def test_a_stored_timetable_has_its_stored_cost(name):
    plan = transit.evaluate(HERE / "inputs" / name, HERE / "plans" / name / "timetable.csv", gap=0)
    assert plan.objective == pytest.approx(read(HERE / "plans" / name / "summary.json")["objective"])


@pytest.mark.parametrize("name", ["booking", "reservation", "modular"])
def test_a_stored_plans_demand_is_a_demand_table(name):
    stored = HERE / "plans" / name
    plan = transit.solve(HERE / "inputs" / name, overrides={"demand": str(stored / "demand.csv")}, gap=0)
    assert plan.objective == pytest.approx(read(stored / "summary.json")["objective"])


@pytest.mark.parametrize("name", COMMANDS)
def test_other_output_holds_all_that_it_did(command, inputs, name):
    stored = HERE / "written" / name
    then = read(stored / "summary.json")
    run = command(f"{COMMANDS[name]} --out new")
    assert run.code == (3 if then["status"] == "infeasible" else 0), run.err
    assert_holds(inputs / "new", stored)


@pytest.mark.parametrize(
    ("name", "passengers", "bound", "cost"),
    [
        ("booking", 47_000, 89_281.5, 89_582.3),
        ("reservation", 47_000, 172_434.9, 172_483.1),
        ("modular", 47_000, 8_865.73, 8_865.74),
        ("first-train", 641, 1_823.3, 1_832.6),
    ],
)
def test_the_examples_have_their_optimum_where_the_release_proved_it(examples, name, passengers, bound, cost):
    plan = transit.solve(examples / name / "scenario.toml")
    assert (plan.status, plan.summary["passengers"]) == ("optimal", passengers)
    assert plan.objective >= bound and plan.bound <= cost


def test_the_elastic_example_solves(examples):
    railway = scenario.load(examples / "elastic", {"search.moves": 20})
    summary = transit.solve(railway).summary
    assert summary["passengers"] == 4000 and summary["objective"] >= summary["initial_objective"] - 1e-6 > 0
