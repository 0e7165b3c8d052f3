"""Memory and time per round as the scenarios grow. Each run has a process of its own."""

import pytest
from measure import record, target
from peers.race import LIMIT, race

pytestmark = pytest.mark.slow
NOISE = 1.25


def test_ten_times_the_scenarios(benchmark):
    few, many = benchmark.pedantic(lambda: [race(f"location_{n}", "ours", 3 * LIMIT) for n in (100, 1000)])
    for count, run in ((100, few), (1000, many)):
        assert run["outcome"] == "solved", run
        run["seconds_a_round"] = run["seconds"] / run["rounds"]
        record(
            benchmark, **{f"{key}_{count}": run[key] for key in ("megabytes", "rounds", "seconds_a_round")}
        )
    memory, time = (many[key] / few[key] for key in ("megabytes", "seconds_a_round"))
    record(benchmark, memory_growth=memory, time_growth=time)
    target(benchmark, "linear growth", memory <= 10 and time <= 10 * NOISE)


def test_4node_1024_fits_in_a_gigabyte(benchmark, shared):
    run = benchmark.pedantic(race, ["4node_1024", "ours"])
    record(benchmark, **run)
    target(benchmark, "1 GB", run["megabytes"] <= 1024)
    assert run["outcome"] == "solved"
