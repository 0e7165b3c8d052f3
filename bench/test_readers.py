"""The readers against 8,000 files from other programs, and 30,000 damaged ones."""

from collections import Counter

import pytest
from mutated_files import outcomes
from written_models import SOUND_WRITERS, WRITERS, tally


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("writer", WRITERS)
def test_written_files(benchmark, tmp_path, writer, ending):
    counts, faults = benchmark.pedantic(tally, (range(1000), writer, tmp_path / f"m.{ending}"))
    benchmark.extra_info.update(counts)
    assert faults == []


@pytest.mark.slow
def test_damaged_files(benchmark, tmp_path):
    counts = benchmark.pedantic(
        lambda: Counter(end for seed in range(1500) for end in outcomes(seed, tmp_path, SOUND_WRITERS))
    )
    benchmark.extra_info.update(counts)
    assert min(counts["model"], counts["refused"]) > 3000
