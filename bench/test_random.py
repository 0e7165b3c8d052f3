"""Random models by the thousand: every variant on both masters, against the undecomposed solve."""

from collections import Counter

import noisy_models
import part_lists
import pytest
from awkward_models import KINDS, trial
from random_models import disagreements


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, 50))
def test_no_disagreement(first, solver):
    assert [fault for seed in range(first, first + 50) for fault in disagreements(seed, solver)] == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_awkward_numbers(kind):
    verdicts = {seed: found for seed in range(1300) if (found := trial(kind, seed)) is not None}
    print(kind, dict(Counter(found.partition(":")[0] for found in verdicts.values())))
    missed = {seed: found for seed, found in verdicts.items() if found != "right"}
    assert {seed: found for seed, found in missed.items() if found.startswith("wrong")} == {}
    assert len(missed) <= 0.002 * len(verdicts), missed


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2100, 100))
def test_noise_changes_nothing(first):
    assert [fault for seed in range(first, first + 100) for fault in noisy_models.faults(seed) or ()] == []


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 1100, 100))
def test_any_list_of_parts_is_right(first):
    assert {part_lists.trial(seed) for seed in range(first, first + 100)} - {None} == {"right"}
