"""A logger at WARNING gets the warnings, each once, and nothing else."""

from dataclasses import replace

import pytest
from enumeration import small_line
from small_models import Location

import benders
from benders import transit
from benders.transit.studies import pools, sweep

WARNING = "Warning: this part is worried."


class Worried(benders.Part):
    def configure(self, search):
        search.note("This part has begun.")
        search.note(WARNING)


@pytest.fixture
def records(caplog):
    caplog.set_level("WARNING", "benders")
    return lambda: [(record.levelname, record.message) for record in caplog.records]


@pytest.mark.parametrize("log", [None, lambda note: None])
def test_from_the_engine(records, log):
    benders.solve(Location(), variant=[Worried()], time_limit=1, round_limit=1, log=log)
    assert records() == [("WARNING", WARNING)]


def test_from_a_transit_model(records):
    transit.solve(small_line(0), variant=[Worried()])
    assert records() == [("WARNING", WARNING)]


def test_from_the_reader_of_a_model_file(records, tmp_path):
    lines = ["NAME", "ROWS", " N c", " L r", "COLUMNS", " x c 1 r 1", "BOUNDS", " UP b x -2", "ENDATA"]
    (tmp_path / "model.mps").write_text("\n".join(lines))
    benders.decompose(tmp_path / "model.mps")
    ((level, message),) = records()
    assert level == "WARNING" and "'x'" in message


def test_from_a_studys_workers(records, monkeypatch):
    solve_point = pools.solve_point
    monkeypatch.setattr(pools.Pool, "remote", True)
    monkeypatch.setattr(pools, "solve_point", lambda *given: replace(solve_point(*given), warnings=[WARNING]))
    sweep(small_line(0), {"trains.capacity": [4]}, workers=1)
    assert records() == [("WARNING", WARNING)]
