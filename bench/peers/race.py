"""Runs one solver on one instance in a process of its own.

By hand, in `bench/`: `python -m peers.race INSTANCE SOLVER[:SETTING] [SECONDS]`.
"""

import importlib
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import library

GAP = 1e-4
LIMIT = float(os.environ.get("BENDERS_BENCH_LIMIT", 60))
_GRACE_SECONDS = 3
_BUILD_SECONDS = 300
_MODULES = {"benderslib": "benders_lib"}


def race(instance: str, entrant: str, limit: float = LIMIT) -> dict:
    """The figures of a run. Its `outcome` is `solved`, `limit`, `wrong` or `failed`."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, "-m", "peers.race", instance, entrant, str(limit), str(report)]
        env = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}
        ended = subprocess.run(command, env=env, capture_output=True, text=True)
        figures = json.loads(report.read_text()) if report.exists() else {}
    if "seconds" in figures:
        outcome = _judge(figures, library.optimum(instance), limit)
    elif "started" in figures and ended.returncode == -signal.SIGALRM:
        outcome, figures = "limit", {"seconds": limit, "killed": True}
    else:
        why = ended.stderr.strip().splitlines()[-1:] or [f"exit code {ended.returncode}"]
        outcome, figures = "failed", {"error": why[0][:200]}
    return {"outcome": outcome, "limit": limit, **figures}


def _judge(figures: dict, optimum: float | None, limit: float) -> str:
    if figures["proved"] and optimum is not None:
        objective = figures["objective"]
        if objective is None or abs(objective - optimum) > 1.01 * GAP * abs(optimum):
            return "wrong"
    if figures["proved"] and figures["seconds"] <= limit:
        return "solved"
    return "limit" if figures["seconds"] >= 0.95 * limit else "failed"


def _run(instance: str, entrant: str, limit: float, report: Path) -> None:
    # With no handler, the alarm ends the process even inside a solver.
    signal.alarm(_BUILD_SECONDS)
    solver, _, setting = entrant.partition(":")
    module = importlib.import_module(f"peers.{_MODULES.get(solver, solver)}")
    run = module.prepare(library.problem(instance), setting, GAP, limit)
    report.write_text('{"started": true}')
    signal.setitimer(signal.ITIMER_REAL, limit + _GRACE_SECONDS)
    began = time.perf_counter()
    figures = run()
    seconds = time.perf_counter() - began
    signal.alarm(0)
    report.write_text(json.dumps({**figures, "seconds": seconds, "megabytes": _peak_megabytes()}))
    os._exit(0)  # freeing large models is slow, and no part of the race


def _peak_megabytes() -> float:
    # On Linux, getrusage starts from the peak of the process that spawned this one.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    name, entrant, *rest = sys.argv[1:]
    if len(rest) == 2:
        _run(name, entrant, float(rest[0]), Path(rest[1]))
    print(name, entrant, race(name, entrant, *map(float, rest)))
