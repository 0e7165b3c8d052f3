"""Scenarios that are generated or built in memory."""

import numpy as np
import pytest

from benders.scenario import Demand, InputError, Line, Scenario, load
from benders.scenario.examples import write_example
from benders.scenario.synthetic import commuter_demand

SETTINGS = {
    "window": {"start": "07:00", "end": "07:02"},
    "trains": {"count": 1, "capacity": 9, "min_headway_s": 0, "max_headway_s": 60},
}


def test_pairs_are_sorted_merged_and_never_empty():
    demand = Demand.of([1, 0, 1, 0], [2, 1, 2, 2], [[1, 0], [0, 0], [2, 1], [0, 5]])
    scenario = Scenario.of(SETTINGS, Line.of(3), demand, fares=np.arange(9).reshape(3, 3))
    assert (demand.origin.tolist(), demand.unreserved.tolist()) == ([0, 1], [[0, 5], [3, 1]])
    assert (scenario.fares.tolist(), scenario.min_headway) == ([2, 5], 1)


@pytest.mark.parametrize(
    ("origin", "destination", "counts"),
    [(1, 0, [1, 1]), (0, 3, [1, 1]), (0, 1, [1]), (0, 1, [1, -1]), (0, 1, [1, 0.5])],
)
def test_impossible_demand_is_refused(origin, destination, counts):
    with pytest.raises(InputError):
        Scenario.of(SETTINGS, Line.of(3), Demand.of([origin], [destination], [counts]))


def test_synthetic_demand_is_seeded_and_peaked():
    first, again, other = (
        commuter_demand(Line.of(8), 60, 9000, booking_ratio=0.3, seed=seed) for seed in (1, 1, 2)
    )
    assert first.unreserved.tolist() == again.unreserved.tolist() != other.unreserved.tolist()
    assert (first.total, first.reserved.sum()) == (9000, pytest.approx(2700, abs=28))
    assert first.unreserved[:, 30:40].sum() > 1.5 * first.unreserved[:, :10].sum()


def test_the_example_loads(tmp_path):
    scenario = load(write_example(tmp_path / "new/demo"))
    assert "synthetic" in scenario.name
    assert (len(scenario.line.stations), scenario.demand.left_out.total) == (13, 0)
    assert set(scenario.fares) == {3, 4, 5}


def test_the_example_may_be_written_twice(tmp_path):
    assert write_example(tmp_path) == write_example(tmp_path)


def test_the_example_overwrites_nothing(tmp_path):
    (tmp_path / "demand.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_example(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
