import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.long
def test_the_wheel_runs_beside_a_users_own_master(tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    left_out = shutil.ignore_patterns(
        ".git", ".venv", ".*_cache", "build", "tests", "*.egg-info", "__pycache__"
    )
    shutil.copytree(ROOT, source, symlinks=True, ignore=left_out)
    for link in [path for path in (source / "benders").iterdir() if path.is_symlink()]:
        target = os.readlink(link)
        link.unlink()
        link.write_text(target)  # as Git checks a link out on Windows
    pip = [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "--no-build-isolation", "-w", tmp_path, source], check=True)
    subprocess.run([*pip, "install", *offline, "--target", site, *tmp_path.glob("*.whl")], check=True)
    work.mkdir()
    for name in ("master", "cuts", "scenario"):
        (work / f"{name}.py").write_text("raise RuntimeError('the user\\'s own file was imported')")

    # The checkout's editable install must not stand in for a package that the wheel lacks.
    launch = (
        "import sys, runpy; sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f)]; "
        "runpy.run_module('benders', run_name='__main__')"
    )

    def benders(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        command = [sys.executable, "-c", launch, *arguments]
        return subprocess.run(command, cwd=work, env=environment, check=True, capture_output=True).stdout

    benders("init", "line")
    assert (
        json.loads(benders("solve", "line/scenario.toml", "--json", "--out", "plan"))["status"] == "optimal"
    )
