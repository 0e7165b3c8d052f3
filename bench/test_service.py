"""The service model's whole process, in units of the booking model's on the Purple Line."""

import json
import subprocess
import sys
import time

import pytest
from measure import record, target

from benders.scenario import write_example

CASES = {"scenario": (0.005, 15, 679_994), "few-sets": (0.02, 45, 740_061), "day": (0.01, 70, 2_872_976)}


def solved(path, out, *flags):
    began = time.perf_counter()
    words = [sys.executable, "-m", "benders", "solve", path, "--json", "--out", out, *flags]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    return json.loads(done.stdout), time.perf_counter() - began


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_whole_process(benchmark, shared, tmp_path, name):
    gap, allowed, whole_line = CASES[name]
    solved(write_example(tmp_path / "compiles", "service"), tmp_path / "first", "--gap", 0.1)
    unit = solved(shared / "lines/bengaluru-purple", tmp_path / "unit")[1]
    path = shared / f"lines/purple-service/{name}.toml"
    summary, seconds = benchmark.pedantic(
        solved, [path, tmp_path / "plan", "--gap", gap, "--time-limit", 300]
    )
    # On a whole day, the undecomposed model does not fit in memory.
    direct = (
        {}
        if name == "day"
        else solved(
            path, tmp_path / "direct", "--gap", gap, "--method", "direct", "--time-limit", 5 * seconds
        )[0]
    )
    record(
        benchmark,
        objective=summary["objective"],
        gap=summary["gap"],
        seconds=seconds,
        units=seconds / unit,
        direct_status=direct.get("status"),
    )
    target(benchmark, f"{allowed} units", summary["status"] == "optimal" and seconds <= allowed * unit)
    target(benchmark, "5 times a direct solve", direct.get("status") != "optimal")
    assert summary["objective"] <= whole_line
