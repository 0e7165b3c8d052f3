"""Operators' own files: whether the riders add up, how long reading takes, and how good an estimate is."""

import time
from collections import Counter

import numpy as np
import pyarrow.parquet
import pytest
from click.testing import CliRunner
from measure import record, target
from python_calamine import CalamineWorkbook

from benders.cli.main import main
from benders.scenario import load
from benders.scenario.counts.network import read_network
from benders.scenario.counts.routing import travel_times
from benders.scenario.gtfs.feed import Feed

WEST_BAY = {
    *("EMBR", "MONT", "POWL", "CIVC", "16TH", "24TH", "GLEN"),
    *("BALB", "DALY", "COLM", "SSAN", "SBRN", "SFIA", "MLBR"),
}


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def loads(scenario):
    demand, change = scenario.demand, np.zeros(len(scenario.line.stations))
    riders = (demand.unreserved + demand.reserved).sum(axis=1)
    np.add.at(change, demand.origin, riders)
    np.subtract.at(change, demand.destination, riders)
    return change.cumsum()[:-1]


def test_reading(benchmark, shared):
    began = time.perf_counter()
    pyarrow.parquet.read_table(shared / "data/bengaluru/stationpair-hourly.parquet")
    allowed, began = 3 * (time.perf_counter() - began) + 2, time.perf_counter()
    assert benchmark.pedantic(load, [shared / "lines/purple-raw"]).demand.total
    record(benchmark, seconds=time.perf_counter() - began, allowed=allowed)
    target(benchmark, "3 times pyarrow plus 2 s", time.perf_counter() - began < allowed)


@pytest.mark.parametrize("day", ["2025-08-12", "2025-08-14", "2025-08-17"])
def test_estimate(benchmark, shared, tmp_path, day):
    rows = pyarrow.parquet.read_table(
        shared / "data/bengaluru/stationpair-hourly.parquet", filters=[("Date", "=", day)]
    )
    path = shared / "lines/purple-raw"
    true = load(path, {"input.date": day})
    # The file has only the hour of exit, so each trip's entry is moved back by its time over the network.
    network = read_network(true.path, true.settings.network, true.line, true.settings.input)
    travel, place = travel_times(network) / 3600, {name: k for k, name in enumerate(network.stations)}
    entries, exits = Counter(), Counter()
    for _, hour, origin, destination, count in zip(*rows.to_pydict().values(), strict=True):
        if origin != destination:
            earlier, part = divmod(hour - travel[place[origin], place[destination]], 1)
            entries[origin, max(int(earlier), 0)] += count * (1 - part)
            entries[origin, max(int(earlier) + 1, 0)] += count * part
            exits[destination, hour] += count
    lines = [
        f'"{name}",{hour},{entries[name, hour]:.2f},{exits[name, hour]}' for name, hour in {*entries, *exits}
    ]
    (tmp_path / "gates.csv").write_text("\n".join(["station,hour,entries,exits", *lines]))
    guessed = benchmark.pedantic(load, [path, {"demand": str(tmp_path / "gates.csv"), "input": {}}])
    wrong, right = loads(guessed) - loads(true), loads(true)
    record(
        benchmark,
        mean=np.abs(wrong).sum() / right.sum(),
        fullest=wrong[right.argmax()] / right.max(),
        worst=np.abs(wrong / right).max(),
    )
    assert "estimated" in " ".join(guessed.notes)


@pytest.mark.slow
def test_across_the_bay(benchmark, shared, tmp_path):
    folder = shared / "data/bart-2016"
    rows = CalamineWorkbook.from_path(folder / "mar31_16.xls").get_sheet_by_index(0).to_python()[1:]
    crossing = sum(n for _, _, start, end, n in rows if (start in WEST_BAY) != (end in WEST_BAY))

    def riders():
        total = 0
        for route in ("01", "05", "07", "11"):
            for direction in "01":
                out = tmp_path / f"{route}-{direction}"
                files = "--gtfs", folder / "gtfs-2016.zip", "--counts", folder / "mar31_16.xls"
                assert run("init", out, *files, "--route", route, "--direction", direction).exit_code == 0
                line = load(out, {"window.start": "00:00", "window.end": "26:00"}).line
                ends = sorted(map(line.stations.index, ("West Oakland", "Embarcadero")))
                total += loads(load(out, {"window.start": "00:00", "window.end": "26:00"}))[ends[0]]
        return total

    record(benchmark, found=(found := benchmark.pedantic(riders)), crossing=crossing)
    assert found == pytest.approx(crossing, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("direction", "01")
@pytest.mark.parametrize("route", ["01", "03", "05", "07", "11", "19"])
def test_two_commands_give_a_report_or_the_capacity_needed(shared, tmp_path, route, direction):
    folder = shared / "data/bart-2016"
    files = "--gtfs", folder / "gtfs-2016.zip", "--counts", folder / "mar31_16.xls"
    assert run("init", tmp_path, *files, "--route", route, "--direction", direction).exit_code == 0
    solved = run("solve", tmp_path, "--out", tmp_path / "plan", "--time-limit", 30)
    assert (tmp_path / "plan/report.html").exists() or "trains.capacity = " in solved.output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nyc", "spo"])
@pytest.mark.parametrize("model", ["booking", "first-train", "elastic"])
def test_large_feeds_import_and_solve(shared, tmp_path, name, model):
    feed = Feed(shared / f"data/gtfs/{name}.zip")
    running = [route for route in feed.routes if feed.services([route])] if model == "booking" else [None]
    for k, route in enumerate(running):
        made = run(
            "init",
            tmp_path / str(k),
            "--gtfs",
            feed.path,
            "--model",
            model,
            *(["--route", route] if route else []),
        )
        assert made.exit_code == 0, made.output
        began, solved = time.monotonic(), run("solve", tmp_path / str(k), "--time-limit", 10)
        assert solved.exit_code == 0, solved.output
        print(name, model, route, f"{time.monotonic() - began:.1f} s")
