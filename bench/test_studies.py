"""A sweep against the same points as separate runs."""

import pytest
from measure import record, target, whole_process


@pytest.mark.parametrize(
    "workers", [[], pytest.param(["--workers", 1], marks=pytest.mark.slow)], ids=["parallel", "one-process"]
)
def test_ten_point_sweep(benchmark, shared, workers):
    scenario, weights = shared / "lines/batong-l/scenario.toml", range(6, 16)
    runs = [whole_process("solve", scenario, "--set", f"objective.subsidy={weight}") for weight in weights]
    arguments = ["study", "sweep", scenario, "--over", "objective.subsidy=6..15", *workers]
    summary, took, _ = benchmark.pedantic(whole_process, arguments)
    separate = sum(seconds for _, seconds, _ in runs)
    record(benchmark, seconds=took, separate_seconds=separate, ratio=took / separate)
    for row, (alone, _, _) in zip(summary["rows"], runs, strict=True):
        assert row["status"] == "optimal" and row["objective"] == pytest.approx(
            alone["objective"], rel=0.0051
        )
    target(benchmark, "half the time", took <= separate / 2)
