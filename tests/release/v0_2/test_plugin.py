"""A model in another package, as the release's example wrote it."""

import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """Lay the package out as pip would."""
    site = tmp_path / "site"
    metadata = site / "benders_line_planning-1.0.dist-info"
    metadata.mkdir(parents=True)
    shutil.copy(HERE / "plugin/benders_line_planning.txt", site / "benders_line_planning.py")
    project = tomllib.loads((HERE / "plugin/pyproject.toml").read_text())["project"]
    ((group, entries),) = project["entry-points"].items()
    ((name, target),) = entries.items()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)  # for the workers of a study


def test_it_solves_as_it_did(command, inputs, checks):
    stored = HERE / "plugin/plan"
    run = command(f"solve '{HERE / 'plugin/town'}' --gap 0 --json --out new")
    assert run.code == 0, run.err
    assert json.loads(run.out)["objective"] == pytest.approx(
        checks.read(stored / "summary.json")["objective"]
    )
    checks.assert_holds(inputs / "new", stored)


@pytest.mark.long
def test_the_manuals_commands(command):
    page = re.search(r"^\[add-a-model\]\n((?:benders .*\n)+)", (HERE / "commands.txt").read_text(), re.M)
    for line in [*page[1].splitlines(), "benders compare town --variant BD,TCBD"]:
        run = command(line.removeprefix("benders "))
        assert run.code == 0, run.err
