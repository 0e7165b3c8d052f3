import json
import signal
import subprocess
import sys

import pytest
from known import LINES


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path, solver):
    scenario = LINES / "batong-l"  # With smaller trains, its first plan comes seconds before its proof.
    options = ["--gap", "0", "--set", "trains.capacity=1900", "--solver", solver, "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "benders", "solve", scenario, *options],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stderr if "%" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (process.returncode, summary["status"], summary["stop_reason"]) == (0, "feasible", "interrupted")
    assert (tmp_path / "timetable.csv").exists()
