import json
import signal
import subprocess
import sys

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_writes_the_best_plan_so_far(shared, tmp_path, solver):
    scenario = shared / "lines/bengaluru-purple/scenario.toml"
    options = ["--gap", "0", "--set", "trains.capacity=1400", "--solver", solver, "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "benders", "solve", scenario, *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "%" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (process.returncode, summary["status"], summary["stop_reason"]) == (0, "feasible", "interrupted")
    assert (tmp_path / "timetable.csv").exists()
