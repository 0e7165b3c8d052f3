"""Every public instance against its known optimum."""

import library
import pytest
from measure import record
from peers.race import GAP, LIMIT

import benders

pytestmark = pytest.mark.slow
MIPLIB_PROVED = 8


def instances(*families):
    return [
        pytest.param(name, id=f"{family}-{name}") for family in families for name in library.optima(family)
    ]


def solve(benchmark, name):
    """Solve an instance, and check that its optimum lies between the bound and the solution."""
    problem, optimum = library.problem(name), library.optimum(name)
    result = benchmark.pedantic(benders.solve, [problem], {"gap": GAP, "time_limit": LIMIT})
    record(
        benchmark, optimum=optimum, **{key: getattr(result, key) for key in ("status", "objective", "bound")}
    )
    slack = 1e-6 * max(1.0, abs(optimum))
    assert result.status in ("optimal", "feasible", "unknown")
    assert result.bound is None or result.bound <= optimum + slack
    assert result.objective is None or result.objective >= optimum - slack
    return result


@pytest.fixture(scope="module")
def proved():
    return {}


@pytest.mark.parametrize("name", instances("smps", "orlib"))
def test_optimum(benchmark, name):
    if library.optimum(name) is None:
        benchmark.pedantic(pytest.raises, [benders.UsageError, library.problem, name])
    else:
        assert solve(benchmark, name).status == "optimal"


@pytest.mark.parametrize("name", instances("miplib"))
def test_bounds(benchmark, proved, name):
    proved[name] = solve(benchmark, name).status == "optimal"


def test_most_of_miplib_is_proved(proved):
    if not proved or len(proved) < len(library.optima("miplib")):
        pytest.skip("needs all of miplib in the same run")
    assert sum(proved.values()) >= MIPLIB_PROVED
