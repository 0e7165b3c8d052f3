"""The dynamic program for modular vehicles, against the paper's MILP and in a long peak."""

import os
import tracemalloc

from measure import record, target, timed
from modular_peak import queue_minutes, with_peak

from benders import transit
from benders.scenario import load

LIMIT = float(os.environ.get("BENDERS_BENCH_LIMIT", "5"))
"""The seconds that the MILP gets. If it has not finished by then, the ratio understates."""


def test_line6_against_the_milp(benchmark, shared):
    scenario = load(shared / "lines" / "modular-line6")
    transit.solve(scenario, time_limit=0)  # so that no method pays for the imports
    plan, took = benchmark.pedantic(timed, [transit.solve, scenario], {"gap": 0})
    direct, slow = timed(transit.solve, scenario, method="direct", gap=0, time_limit=max(LIMIT, 21 * took))
    record(
        benchmark,
        seconds=took,
        objective=plan.objective,
        direct_seconds=slow,
        direct_status=direct.status,
        direct_gap=direct.gap,
        ratio=slow / took,
    )
    target(benchmark, "10 s, and 20 times as fast", took <= 10 and slow >= 20 * took)
    assert plan.status == "optimal" and plan.gap == 0
    assert (direct.bound or 0) <= plan.objective * (1 + 1e-6)
    assert direct.objective is None or direct.objective >= plan.objective * (1 - 1e-6)


def test_a_peak_whose_queues_last_half_an_hour(benchmark, shared):
    peak = with_peak(load(shared / "lines" / "modular-line6"))
    plan, took = benchmark.pedantic(timed, [transit.solve, peak], {"gap": 0, "time_limit": 60})
    tracemalloc.start()
    try:
        transit.solve(peak, gap=0, time_limit=60)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
    minutes = queue_minutes(plan)
    record(benchmark, seconds=took, allocated_megabytes=round(megabytes), queue_minutes=minutes)
    target(benchmark, "60 s and 1.8 GB", took <= 60 and megabytes <= 1800)
    assert plan.status == "optimal" and plan.gap == 0 and minutes >= 30
