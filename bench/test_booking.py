"""The booking model on real-sized lines."""

import pytest
from measure import record, timed, whole_process

from benders import transit
from benders.scenario import load
from benders.transit.report import page


@pytest.mark.parametrize(
    ("line", "options", "seconds"),
    [
        ("batong-l", ["--gap", "0.001"], 3),
        ("bengaluru-purple", [], 15),
        ("bengaluru-purple", ["--set", "trains.capacity=1500"], 60),
    ],
    ids=["batong-l", "purple", "purple-1500"],
)
def test_whole_process(benchmark, shared, tmp_path, line, options, seconds, solver):
    arguments = [
        "solve",
        shared / "lines" / line / "scenario.toml",
        "--solver",
        solver,
        "--out",
        tmp_path,
        *options,
    ]
    summary, took, memory = benchmark.pedantic(whole_process, arguments, rounds=3)
    record(
        benchmark, seconds=took, megabytes=round(memory), objective=summary["objective"], gap=summary["gap"]
    )
    assert summary["status"] == "optimal" and took <= seconds and memory <= 1024


@pytest.mark.parametrize(
    ("line", "formulation", "gap", "target"),
    [("batong-l", "arcs", 0.005, 10), ("batong-i", "indicator", 0.01, 100)],
)
def test_against_the_undecomposed_model(benchmark, shared, line, formulation, gap, target):
    """Both use SCIP, as the direct model is too large for Gurobi's bundled licence."""
    scenario = load(shared / "lines" / line / "scenario.toml")
    plan = benchmark.pedantic(transit.solve, [scenario], {"gap": gap, "solver": "scip"}, rounds=5)
    ours = benchmark.stats["median"]
    options = {"method": "direct", "formulation": formulation, "gap": gap, "solver": "scip"}
    direct, theirs = timed(transit.solve, scenario, time_limit=target * ours, **options)
    ratio = f"{theirs / ours:.0f}" if direct.status == "optimal" else f"at least {target}"
    record(benchmark, seconds=ours, direct_seconds=theirs, direct_status=direct.status, ratio=ratio)
    assert plan.status == "optimal" and theirs >= target * ours


def test_the_reports_share(benchmark, shared):
    """The page and the even-headway plan that it shows, against the whole process without output."""
    scenario = shared / "lines/bengaluru-purple/scenario.toml"
    bare = min(whole_process("solve", scenario)[1] for _ in range(3))
    plan = transit.solve(scenario)
    _, comparing = timed(lambda: plan.even_headway)
    text = benchmark.pedantic(page, [plan], rounds=3)
    drawing = benchmark.stats["min"]
    record(benchmark, bare=bare, comparing=comparing, drawing=drawing, megabytes=len(text.encode()) / 1e6)
    assert comparing + drawing <= bare / 5 and len(text.encode()) < 5e6
