"""The release's commands, with their flags, choices and exit codes."""

import json
import subprocess
import sys

import pytest

import benders

COMMON = "--out x --json --gap 0 --time-limit 1 --solver scip --scheduler x --seed 1 --set a=1"
SOLVING = f"""{COMMON} --root-only --formulation arcs --inequalities --no-inequalities --tightening
    --no-tightening --method direct --threads 1 --master x --variant BD"""
STUDY = f"{COMMON} --workers 1"
FLAGS = {
    "init": """--example booking --gtfs x --model booking --route x --direction 0 --date 2025-03-03
        --window 07:00-08:00""",
    "solve": SOLVING,
    "compare": SOLVING,
    "evaluate": f"{SOLVING} --timetable x",
    "study fleet": f"{STUDY} --shifts 0",
    "study booking": f"{STUDY} --ratios 0",
    "study pareto": f"{STUDY} --points 2 --caps 0 --weights 0",
    "study baselines": f"{STUDY} --fixed-share 0.5 --units 1 --headways 60",
    "study sweep": f"{STUDY} --over a=1",
    "study robustness": f"{STUDY} --timetable x --day x --samples 1 --noise 0 --moved 0",
}
OPTIMA = {"booking": 308.6, "reservation": 180, "modular": 24.3137056557, "first-train": 526}
FULL = "booking --set trains.capacity=20 --set policy.max_shift_s=0"


def summary(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize("name", FLAGS)
def test_flags(command, name):
    """With `--help` the flags are parsed, and nothing runs."""
    assert command(f"{name} {FLAGS[name]} --help").code == 0
    assert command(f"{name} --no-such-flag --help").code == 2


def test_help_and_version(command):
    assert [command(flag).code for flag in ("-h", "--help", "--version", "solve -h")] == [0] * 4


def test_python_m_benders():
    run = subprocess.run([sys.executable, "-m", "benders", "--help"], capture_output=True, text=True)
    assert run.returncode == 0 and "solve" in run.stdout


@pytest.mark.parametrize(
    "words",
    [
        "booking --method benders --solver auto --formulation arcs --threads 1 --seed 3 --time-limit 600",
        "booking --method direct",
        "booking --set 'policy.peak=[07:02,07:09]' --set objective.detention=previous_headway",
        "reservation --formulation indicator --inequalities --tightening",
        "reservation --formulation indicator --no-inequalities --no-tightening --solver SCIP",
        "reservation/scenario.toml --method direct",
        "reservation --method benders --variant ttscbd",
        "modular --method dp",
        "modular --method direct",
        "modular --method benders",
        "first-train --method dp",
        "first-train --method direct",
        "first-train --method benders",
    ],
)
def test_exact_methods(command, words):
    found = summary(command(f"solve {words} --gap 0 --json"))
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(OPTIMA[found["model"]]))


@pytest.mark.parametrize(
    ("name", "method"),
    [("booking", "alns"), ("reservation", "lns"), ("first-train", "sequential"), ("elastic", "anneal")],
)
def test_heuristic_methods(command, name, method):
    found = summary(command(f"solve {name} --method {method} --json"))
    assert found["variant"] == method and found["objective"] >= OPTIMA.get(name, 0) - 1e-6


def test_each_solver(command, solver):
    found = summary(command(f"solve files/depots.lp --method benders --solver {solver} --json"))
    assert (found["solver"], found["objective"]) == (solver, pytest.approx(230))


@pytest.mark.parametrize(
    ("words", "optimum"),
    [
        ("depots.mps", 230),
        ("depots.mps.gz --method direct", 230),
        ("depots.lp --master 'open*' --master hired", 230),
        ("depots.lp --variant TRTCBD", 230),
        ("fleet.cor --method benders", 55),
        ("fleet.cor --method direct", 55),
    ],
)
def test_model_files(command, words, optimum):
    assert summary(command(f"solve files/{words} --json"))["objective"] == pytest.approx(optimum)


def test_compare_takes_several_inputs_and_variants(command):
    rows = summary(command("compare reservation files/depots.lp --variant BD,TCBD --variant TTCBD --json"))
    expected = [(name, v) for name in ("reservation", "depots.lp") for v in ("BD", "TCBD", "TTCBD")]
    assert [(row["input"], row["variant"]) for row in rows] == expected


def test_evaluate_accepts_the_options_of_solve(command):
    options = "--method direct --variant BD --formulation indicator --no-tightening --gap 0 --json"
    found = summary(command(f"evaluate booking --timetable ../plans/booking/timetable.csv {options}"))
    assert (found["variant"], found["objective"]) == ("evaluate", pytest.approx(308.6))


def test_values_are_lists_or_ranges(command):
    grid = "--over trains.capacity=40..50..10 --over objective.congestion=1,2"
    rows = summary(command(f"study sweep reservation {grid} --workers 1 --json"))["rows"]
    points = {(row["trains.capacity"], row["objective.congestion"]) for row in rows}
    assert points == {(40, 1), (40, 2), (50, 1), (50, 2)}


@pytest.mark.parametrize(
    ("words", "model"),
    [
        ("", "booking"),
        ("--example batong", "booking"),
        *((f"--example {name}", name) for name in (*OPTIMA, "elastic")),
        ("--gtfs feed --route East --date 2025-03-03", "booking"),
        ("--gtfs feed --model booking --route north --direction 1 --window 07:00-07:30", "booking"),
        ("--gtfs feed --model first-train --date 20250303", "first-train"),
        ("--gtfs feed --model elastic", "elastic"),
    ],
)
def test_init(command, inputs, words, model):
    run = command(f"init new {words}")
    assert run.code == 0, run.err
    assert benders.scenario.load("new/scenario.toml").settings.model == model
    assert "--gtfs" not in words or (inputs / "new/timetable.csv").exists()


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("solve booking --root-only", 0),
        ("solve first-train --time-limit 0", 0),
        ("solve missing.toml", 2),
        ("solve booking --set trains.count=many", 2),
        ("solve booking --variant XY", 2),
        ("solve booking --out booking", 2),
        ("solve files/depots.lp --method benders --master nothing", 2),
        ("evaluate booking --timetable missing.csv", 2),
        ("init booking", 2),
        (f"solve {FULL}", 3),
        ("solve files/infeasible.lp", 3),
        ("solve files/unbounded.lp", 3),
        ("compare files/infeasible.lp --variant BD", 3),
        ("compare files/infeasible.lp files/depots.lp --variant BD", 0),
        (f"study sweep {FULL} --over trains.count=3 --workers 1", 3),
        ("solve files/depots.lp --method benders --time-limit 0", 4),
    ],
)
def test_exit_codes(command, words, code):
    run = command(words)
    assert run.code == code, run.err


@pytest.mark.parametrize(
    ("error", "code"), [(benders.SolverError, 1), (benders.transit.PlanError, 1), (KeyboardInterrupt, 4)]
)
def test_exit_codes_when_no_result_comes(command, monkeypatch, error, code):
    def fail(*arguments, **keywords):
        raise error("no result")

    monkeypatch.setattr(benders.Result, "__init__", fail)
    assert command("solve booking").code == code
