"""The flags, choices and exit codes that the release added."""

import json

import pytest

from benders.scenario import load

SOLVING = """--maximise --deterministic --round-limit 1 --node-limit 1 --solver-option a=1 --solver-log
    --cvar 0.5 --risk-weight 0.5"""
FLAGS = {
    "init": """--example service --model service --route x --route y --mode metro --mode rail --mode tram
        --mode ferry --mode bus --from x --to y --counts x --codes x --set input.date=x --leave-out
        --day-start 03:00""",
    "solve": f"{SOLVING} --save x --resume x --method auto --variant Standard",
    "compare": f"{SOLVING} --seeds 2",
    "evaluate": SOLVING,
    "study fleet": "--sets 22..26",
    "study value": "--json --gap 0 --time-limit 1 --solver scip --maximise",
}


def summary(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize("name", FLAGS)
def test_flags(command, name):
    """With `--help` the flags are parsed, and nothing runs."""
    assert command(f"{name} {FLAGS[name]} --help").code == 0
    assert command(f"{name} --no-such-flag --help").code == 2


@pytest.mark.parametrize(
    ("words", "optimum"),
    [
        ("files/depots.lp --method auto", 230),
        ("files/depots.lp --variant Standard --deterministic --round-limit 999 --node-limit 999", 230),
        ("files/depots.lp --method benders --solver scip --solver-option separating/maxrounds=1", 230),
        ("files/depots.lp --maximise", 895),
        ("stochastic/depots.sto", 192.5),
        ("stochastic/depots.cor --cvar 0.5", 230),
        ("stochastic/depots.cor --cvar 0.5 --risk-weight 0.5", 211.25),
        ("service --method benders", 688.2),
        pytest.param("service --method direct", 688.2, marks=pytest.mark.long),
    ],
)
def test_optima(command, words, optimum):
    found = summary(command(f"solve {words} --gap 0 --json"))
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(optimum))


def test_the_value_of_information(command):
    found = summary(command("study value stochastic/depots.cor --json"))
    expected = {"objective": 192.5, "wait_and_see": 172.5, "mean_scenario": 190, "mean_decision": 192.5}
    expected |= {"evpi": 20, "vss": 0}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert (found["status"], type(found["notes"])) == ("optimal", list)


@pytest.mark.parametrize(
    ("words", "model"),
    [
        pytest.param("--example service", "service", marks=pytest.mark.long),
        ("--gtfs feed --model service --route east", "service"),
        ("--gtfs feed --from A --to B", "booking"),
        (
            "--gtfs feed --route east --counts counts/feed.csv --leave-out --set input.time_is=entry",
            "booking",
        ),
        (
            "--gtfs feed --model first-train --mode metro --route east --route north --day-start 04:00",
            "first-train",
        ),
    ],
)
def test_init(command, inputs, words, model):
    run = command(f"init new {words}")
    assert run.code == 0, run.err
    assert load("new").settings.model == model


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("solve files/depots.lp --resume missing.npz", 2),
        ("solve files/depots.lp --resume files/depots.mps", 2),
        ("solve stochastic/depots.cor --cvar 2", 2),
        ("solve service --set fleet.sets=many", 2),
        ("init new --gtfs feed", 2),
    ],
)
def test_exit_codes(command, words, code):
    run = command(words)
    assert run.code == code, run.err
