"""The reservation model on the sizes of Lu et al.'s Table 5, and against their search."""

import math
import os
import time

import pytest
from measure import record, timed, whole_process

from benders import transit
from benders.scenario import Scenario, load
from benders.scenario.derived.passengers import FlowInputs
from benders.scenario.synthetic import commuter_demand
from benders.transit.booking.example import LINE

LIMIT = float(os.environ.get("BENDERS_BENCH_LIMIT", "4"))
"""The seconds that the undecomposed model gets. The searches always run to their own stopping rules."""
GAP = 0.001
SIZES = {"Q1": (60, 6), "Q2": (90, 12), "Q3": (120, 23), "Q4": (150, 38), "Q5": (180, 48)}
"""The paper's minutes and trains. Its horizon holds the last train's run, which a window leaves out."""
RUN_MINUTES = 41
CAPACITY = 1800
FULLNESS = 0.9
"""The share of all places that the synthetic demand fills on the busiest section. Q2 and Q5 have 0.8."""
HEADER = (
    "| Size | Method | Objective | Proven gap (%) | Above best (%) | Seconds | Seconds to ALNS's cost |\n"
    "|---|---|--:|--:|--:|--:|--:|"
)


def instance(shared, size):
    """Q2 and Q5 are files; the others get synthetic demand that fills trains."""
    if size in ("Q2", "Q5"):
        return load(shared / "lines" / f"reservation-{size.lower()}" / "scenario.toml")
    minutes, trains = SIZES[size][0] - RUN_MINUTES, SIZES[size][1]
    settings = {
        "name": f"{size}, synthetic demand",
        "model": "reservation",
        "window": {"start": "07:00", "end": f"{7 + minutes // 60:02}:{minutes % 60:02}"},
        "trains": {"count": trains, "capacity": CAPACITY, "min_headway_s": 120, "max_headway_s": 360},
        "policy": {"fairness": 0.2},
        "objective": {"waiting": 1, "congestion": 10},
    }
    sample = FlowInputs.of(Scenario.of(settings, LINE, commuter_demand(LINE, minutes, 10**6)))
    busiest = (sample.unreserved.sum(axis=1) @ sample.crosses).max() / 10**6
    passengers = round(FULLNESS * CAPACITY * trains / busiest)
    return Scenario.of(settings, LINE, commuter_demand(LINE, minutes, passengers))


def run(scenario, **options):
    """A plan, its seconds, and the second and the objective of each plan on the way, all by one clock."""
    began, steps = time.perf_counter(), []

    def watch(step):
        if step.objective is not None:
            steps.append((time.perf_counter() - began, step.objective))

    plan, took = timed(transit.solve, scenario, progress=watch, **options)
    return plan, took, [*steps, (took, plan.objective or math.inf)]


def seconds_to(objective, plan, steps):
    """When a run first had a plan this good. A search is credited from when it met its last timetable."""
    first = min((second for second, cost in steps if cost <= objective + 1e-6), default=math.inf)
    if first < math.inf and "scores" in plan.result.values:
        return min(first, float(plan.result["scores"][-1, 0]))
    return first


def row(size, method, plan, took, best, reached):
    figures = [
        (plan.objective, ",.0f"),
        (None if plan.gap is None else 100 * plan.gap, ".2f"),
        (plan.objective and 100 * (plan.objective / best - 1), ".2f"),
        (took, ".2f"),
        (reached, ".2f"),
    ]
    cells = ["none" if value in (None, math.inf) else format(value, form) for value, form in figures]
    return "| " + " | ".join([size, method, *cells]) + " |"


@pytest.fixture(scope="module")
def table(pytestconfig):
    """Rows of our Table 7, printed after the last size."""
    rows = []
    yield rows
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print("", "", HEADER, *rows, sep="\n")


# These come first, as a child's peak memory starts from the size of this process.
@pytest.mark.parametrize(
    ("line", "options", "seconds"),
    [
        ("reservation-q5", ["--gap", "0.005"], 30),
        (
            "bengaluru-purple",
            ["--gap", "0.01", "--set", "model=reservation", "--set", "objective.congestion=10"],
            60,
        ),
    ],
    ids=["q5", "purple"],
)
def test_whole_process(benchmark, shared, tmp_path, line, options, seconds):
    arguments = ["solve", shared / "lines" / line / "scenario.toml", "--out", tmp_path, *options]
    summary, took, memory = benchmark.pedantic(whole_process, arguments)
    record(
        benchmark, seconds=took, megabytes=round(memory), objective=summary["objective"], gap=summary["gap"]
    )
    assert summary["model"] == "reservation"
    assert summary["status"] == "optimal" and took <= seconds and memory <= 1024


@pytest.mark.parametrize("size", ["Q1", "Q2", "Q3", pytest.param("Q4", marks=pytest.mark.slow), "Q5"])
def test_against_the_papers_search(benchmark, shared, table, size):
    scenario = instance(shared, size)
    transit.solve(scenario, gap=0.5)  # so that no method pays for the imports
    transit.solve(scenario, method="alns", time_limit=0)
    runs = {
        "Benders": benchmark.pedantic(run, [scenario], {"gap": GAP, "time_limit": 300}),
        "ALNS": run(scenario, method="alns", gap=0),
        "LNS": run(scenario, method="lns", gap=0),
        "direct": run(scenario, method="direct", gap=GAP, time_limit=LIMIT, solver="scip"),
    }
    target = runs["ALNS"][0].objective
    assert target is not None, "ALNS found no plan"
    best = min(plan.objective or math.inf for plan, _, _ in runs.values())
    reached = {method: seconds_to(target, plan, steps) for method, (plan, _, steps) in runs.items()}
    table += [row(size, method, *runs[method][:2], best, reached[method]) for method in runs]

    plan, took, _ = runs["Benders"]
    ours, theirs = reached["Benders"], reached["ALNS"]
    proved_first = plan.status == "optimal" and ours <= took < runs["ALNS"][1]
    record(benchmark, seconds=ours, alns_seconds=theirs, ratio=theirs / ours, proved_first=proved_first)
    assert 10 * ours <= theirs or proved_first
