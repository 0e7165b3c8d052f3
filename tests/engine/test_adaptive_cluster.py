"""A Dask cluster that scales from no workers is woken."""

import time

import pytest
from distributed import LocalCluster
from enumeration import small_line
from small_models import Location

import benders
from benders.transit import studies

pytestmark = pytest.mark.long


class Pause(benders.Part):
    def before_tree(self, search):
        time.sleep(1)


@pytest.fixture
def address():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, silence_logs=50, **settings) as cluster:
        # It is eager to scale down too, which the pauses between a run's calls must survive.
        cluster.adapt(minimum=0, maximum=2, interval="100ms", wait_count=2)
        yield cluster.scheduler_address


def test_by_a_solve(address):
    result = benders.solve(Location(), gap=0, variant=[Pause()], scheduler=address)
    assert result.objective == pytest.approx(benders.solve(Location(), method="direct", gap=0).objective)


def test_by_a_study(address):
    grid = {"trains.capacity": [3, 4, 5]}
    rows = studies.sweep(small_line(0), grid, scheduler=address).rows
    assert rows == studies.sweep(small_line(0), grid, workers=1).rows
