"""A model from another package, and what a type checker sees of ours."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def benders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(ROOT / "examples" / "plugin", folder / "source")
    install = [
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        folder / "site",
    ]
    subprocess.run([sys.executable, "-m", "pip", "--disable-pip-version-check", *install, source], check=True)

    def run(command, code=0):
        environment = os.environ | {"PYTHONPATH": str(folder / "site")}
        line = [sys.executable, "-m", "benders", *command.split()]
        done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return json.loads(done.stdout) if "--json" in command else done.stdout + done.stderr

    run("init town --example line-planning")
    run.folder = folder
    return run


@pytest.mark.long
def test_the_commands_serve_it(benders):
    summary = benders("solve town --out plan --gap 0 --json")
    assert summary["tables"] == ["lines.csv", "report.html"] and summary["buses"] > 0
    assert "buses_per_hour" in (benders.folder / "plan" / "report.html").read_text()
    rows = benders("compare town --variant BD,TCBD --gap 0 --json")
    assert [row["objective"] for row in rows] == pytest.approx([summary["objective"]] * 2)
    swept = benders("study sweep town --over buses.seats=30,50 --gap 0 --workers 1 --out sweep")
    assert "by taxi" in swept.lower().replace("_", " ")


@pytest.mark.long
def test_the_manuals_commands(benders):
    commands = re.findall(r"^benders (.*)", (ROOT / "docs/add-a-model.md").read_text(), re.MULTILINE)
    said = [benders(command.replace("town", "village")) for command in commands]
    assert len(said) == 3 and (benders.folder / "village/plan/report.html").exists()


def test_what_it_lacks_is_refused(benders):
    assert "cannot evaluate" in benders("evaluate town --timetable town/demand.csv", 2)


def test_the_example_is_short():
    assert sum(len(path.read_text().splitlines()) for path in (ROOT / "examples/plugin").glob("*.*")) < 200


SCRIPT = """
import benders
from benders import transit
from benders.scenario import Scenario, load

reveal_type(benders.solve(benders.decompose("model.lp")).objective)  # float | None
reveal_type(transit.solve("line").status)  # str
scenario = load("line")
assert isinstance(scenario, Scenario)
reveal_type(scenario.settings.trains.count)  # int
reveal_type(transit.solve(scenario).even_headway.gap)  # float | None
benders.slove  # no attribute
transit.solve("line").objectiv  # no attribute
scenario.settings.trains.cuont  # no attribute
"""


@pytest.mark.slow
def test_a_type_checker_sees_true_types(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    found = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    said = [
        line.replace("builtins.", "") for line in found.stdout.splitlines() if line.startswith("script.py")
    ]
    expected = [line.partition("# ")[2] for line in SCRIPT.splitlines() if "# " in line]
    assert len(said) == len(expected), found.stdout
    assert all(words in line for words, line in zip(expected, said, strict=True)), found.stdout
