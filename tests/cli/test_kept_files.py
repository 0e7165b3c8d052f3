"""No command replaces an input, and one that fails leaves the disk as it found it."""

from contextlib import contextmanager

import pytest
from click.testing import CliRunner
from scenario_texts import TWO_TRAINS

import benders
from benders import registry
from benders.cli.main import main
from benders.scenario import InputError, load
from benders.transit import report, solve, studies

FROM_PLAN = {"demand": "plan/demand.csv"}
COMMANDS = {
    "solve": "solve .",
    "evaluate": "evaluate . --timetable times.csv",
    "compare": "compare . --variant BD",
    "sweep": "study sweep . --over demand=demand.csv --workers 1",
    **{
        kind: f"study {kind} . --workers 1"
        for kind in ("fleet", "booking", "pareto", "baselines", "robustness")
    },
}


def run(command):
    return CliRunner().invoke(main, command.split(), catch_exceptions=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def room_for(size):
    """Every write beyond this many bytes of a file fails, as on a disk that fills up."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.toml").write_text(TWO_TRAINS)
    (tmp_path / "stations.csv").write_text("station,run_s,dwell_s\nA,60,0\nB,60,0\nC,,0\n")
    (tmp_path / "demand.csv").write_text("origin,destination,time,passengers\nA,C,07:01,3\nB,C,07:05,2\n")
    (tmp_path / "times.csv").write_text("departure\n07:02\n07:06\n")
    assert run("solve . --out plan").exit_code == 0
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        *(f"{command} --set demand=plan/demand.csv" for command in COMMANDS.values()),
        "evaluate . --timetable plan/timetable.csv",
        "study robustness . --timetable plan/timetable.csv",
        "study robustness . --day plan/demand.csv",
        "study sweep . --over demand=demand.csv,plan/demand.csv",
    ],
)
def test_an_input_in_the_output_folder_is_refused_before_any_run(folder, command):
    before, done = contents(folder), run(f"{command} --out plan")
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "is an input" in done.stderr and contents(folder) == before


@pytest.mark.parametrize(
    "answer",
    [
        lambda: benders.compare(".", "BD", overrides=FROM_PLAN),
        lambda: benders.compare([load("."), load(".", FROM_PLAN)], "BD"),
        lambda: studies.sweep(".", {"trains.capacity": [4]}, overrides=FROM_PLAN, workers=1),
        lambda: solve(load(".").with_days({"one": load("."), "two": load(".", FROM_PLAN)})),
    ],
    ids=["compared path", "compared scenario", "study", "days"],
)
def test_an_answer_remembers_its_inputs(folder, answer):
    before = contents(folder)
    with pytest.raises(InputError, match="is an input"):
        answer().write("plan")
    assert contents(folder) == before


@pytest.mark.parametrize("example", registry.BUNDLED)
def test_init_on_a_full_disk_leaves_nothing(folder, example):
    assert run(f"init whole --example {example}").exit_code == 0
    with room_for(max(map(len, contents(folder / "whole").values())) - 1):
        done = run(f"init new/demo --example {example}")
    assert done.exit_code == 2 and "cannot write the scenario" in done.stderr
    assert not (folder / "new").exists()
    assert run(f"init new/demo --example {example}").exit_code == 0


@pytest.mark.parametrize("name", ["solve", "evaluate", "compare", "sweep"])
def test_a_full_disk_leaves_the_earlier_output(folder, name):
    assert run(f"{COMMANDS[name]} --out warm").exit_code == 0  # The libraries' own caches are written now.
    before = contents(folder)
    with room_for(100):
        done = run(f"{COMMANDS[name]} --out plan")
    assert (done.exit_code, done.stderr.count("Error:")) == (2, 1)
    assert contents(folder) == before


def test_a_picture_that_cannot_be_saved_leaves_the_earlier_one(folder):
    picture = report.Picture("A title", "<svg>" + 200 * " " + "</svg>")
    (folder / "plot.svg").write_text("earlier")
    before = contents(folder)
    with room_for(100), pytest.raises(OSError):
        picture.save("plot.svg")
    assert contents(folder) == before
