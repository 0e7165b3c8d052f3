"""First trains and buses on synthetic networks of the size of Beijing's in Kang et al."""

import pytest

from benders import transit
from benders.scenario.examples import write_files
from benders.transit.first_train.scenario.example import SCENARIO
from benders.transit.first_train.scenario.synthetic import network_files


@pytest.mark.parametrize("seed", [0, 1])
def test_a_network_of_beijings_size(tmp_path, seed):
    path = write_files(tmp_path, {**network_files(seed), "scenario.toml": SCENARIO})
    plan = transit.solve(path, overrides={"buses.limit": 27})
    keys = ("initial_objective", "sequential_objective", "objective", "bound", "gap", "seconds")
    print({key: round(plan.summary[key], 3) for key in keys})
    assert (len(plan.times), len(plan.connections)) == (18, 240)
    assert 0 < plan.bound <= plan.objective <= plan.sequential_objective
    assert plan.result.seconds < 60
