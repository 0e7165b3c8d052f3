"""The examples of the release's manual. Those of one page share their folder and their names."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
COMMANDS = dict(re.findall(r"^\[(.*)\]\n((?:benders .*\n)+)", (HERE / "commands.txt").read_text(), re.M))
QUICK = ["modelling", "own-subproblem"]
LONG = ["booking", "report", "search", "service", "studies", "tutorial", "variants"]
BART = ["gtfs-2016.zip", "mar31_16.xls", "bart_2016-03_weekday.csv", "Station_Names.xls"]


def test_every_page_is_there():
    assert sorted(page.stem for page in HERE.glob("manual/*.txt")) == sorted(QUICK + LONG)
    assert len(COMMANDS) == 11


@pytest.mark.parametrize("page", [*QUICK, *(pytest.param(page, marks=pytest.mark.long) for page in LONG)])
def test_the_examples_run(page, python_of, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(examples / "booking", "line")
    names = {"__name__": "__main__"}
    for code in python_of(page):
        exec(compile(code, page, "exec"), names)
    assert len(names) > 2
    if "result" in names:
        assert names["result"].status in ("optimal", "feasible")
    # On a busy machine, the service page's limit of a second may pass before the first plan.
    if "plan" in names and page != "service":
        assert names["plan"].status in ("optimal", "feasible")


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in COMMANDS if page != "add-a-model"])  # see test_plugin.py
def test_the_commands_run(page, command, tmp_path, monkeypatch, request):
    """Each ends with the exit code that its comment names, or else with 0."""
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    if page == "guide":
        for name in BART:
            shutil.copy(request.getfixturevalue("shared") / "data/bart-2016" / name, name)
    for line in COMMANDS[page].splitlines():
        run = command(shlex.join(shlex.split(line, comments=True)[1:]))
        named = re.search(r"# .*exit code (\d)", line)
        assert run.code == (int(named[1]) if named else 0), run.err


@pytest.mark.long
def test_the_benchmark_fixture(python_of, tmp_path):
    shutil.copytree(HERE.parent / "inputs/booking", tmp_path / "line")
    (tmp_path / "test_mine.py").write_text(python_of("variants")[1])
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert "TRTSCBD" in run.stdout
