"""Time and memory to load tap-in records. Each load has a process of its own."""

import os

import numpy as np
import pytest
from measure import python, record, target

from benders.scenario.clock import format_clock

ROWS = int(os.environ.get("BENDERS_BENCH_ROWS", 1_000_000))
STATIONS = [f"Station {k:02d}" for k in range(37)]
NOISE = 1.25
SCENARIO = """stations = "stations.csv"
demand = "taps.csv"
window = { start = "07:00", end = "10:00" }
trains = { count = 40, capacity = 2000, min_headway_s = 120, max_headway_s = 600 }
"""
LOAD = """import sys
from benders.scenario import load
demand = load(sys.argv[1]).demand
print(demand.total + demand.left_out.total)
"""


def write_taps(folder, rows):
    """A day of taps, each with a card of its own and a time to the second."""
    folder.mkdir()
    (folder / "scenario.toml").write_text(SCENARIO)
    runs = "".join(f"{name},100,30\n" for name in STATIONS[:-1])
    (folder / "stations.csv").write_text(f"station,run_s,dwell_s\n{runs}{STATIONS[-1]},,30\n")
    draw = np.random.default_rng(0)
    clock = [format_clock(second) for second in range(5 * 3600, 23 * 3600)]
    with (folder / "taps.csv").open("w") as file:
        file.write("card_id,origin,destination,time\n")
        for first in range(0, rows, 10_000):
            taps = draw.integers([len(STATIONS)] * 2 + [len(clock)], size=(min(10_000, rows - first), 3))
            file.writelines(
                f"{card:012d},{STATIONS[origin]},{STATIONS[destination]},2025-08-01 {clock[second]}\n"
                for card, (origin, destination, second) in enumerate(taps.tolist(), first)
            )
    return folder


def loaded(folder, rows):
    """The seconds and peak megabytes of a process that loads the scenario."""
    output, seconds, megabytes = python("-c", LOAD, folder)
    assert int(output) == rows
    return seconds, megabytes


def test_a_million_taps(benchmark, tmp_path):
    seconds, megabytes = benchmark.pedantic(loaded, [write_taps(tmp_path / "line", ROWS), ROWS])
    record(benchmark, rows=ROWS, seconds=seconds, megabytes=megabytes)
    target(benchmark, "5 s and 1 GB", seconds <= 5 * NOISE and megabytes <= 1024)


@pytest.mark.slow
def test_ten_times_the_taps(benchmark, tmp_path):
    folders = {rows: write_taps(tmp_path / str(rows), rows) for rows in (ROWS, 10 * ROWS)}
    few, many = benchmark.pedantic(lambda: [loaded(folder, rows) for rows, folder in folders.items()])
    record(benchmark, seconds=many[0], megabytes=many[1])
    record(benchmark, time_growth=many[0] / few[0], memory_growth=many[1] / few[1])
    target(benchmark, "linear growth", many[0] <= 10 * NOISE * few[0] and many[1] <= 10 * few[1])
