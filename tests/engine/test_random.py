import pytest
from random_models import RandomProblem, disagreements


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= 24)) for n in range(40)])
def test_every_variant_agrees_with_the_undecomposed_model(seed, solver):
    assert disagreements(seed, solver) == []


def test_the_models_cover_every_outcome():
    answers = [RandomProblem(seed).answer() for seed in range(40)]
    assert {answer if isinstance(answer, str) else "optimal" for answer in answers} == {
        *("optimal", "infeasible", "unbounded")
    }
