from collections import Counter

import pytest
from mutated_files import outcomes
from written_models import SOUND_WRITERS, WRITERS, tally


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_a_program_writes_is_read_back(tmp_path, writer, ending):
    counts, faults = tally(range(40), writer, tmp_path / f"m.{ending}")
    assert faults == []
    assert counts["same"] >= 30


def test_a_damaged_file_gives_a_model_or_a_refusal(tmp_path):
    counts = Counter(end for seed in range(45) for end in outcomes(seed, tmp_path, SOUND_WRITERS))
    assert min(counts["model"], counts["refused"]) > 100
