"""Two thousand random models: every variant on both masters, against the undecomposed solve."""

import pytest
from random_models import disagreements


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, 50))
def test_no_disagreement(first, solver):
    assert [fault for seed in range(first, first + 50) for fault in disagreements(seed, solver)] == []
