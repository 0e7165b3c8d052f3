"""The quick instances of three public collections, against their known optima."""

import csv

import pytest
from orlib import facility_location

import benders


def check(problem, folder, name):
    with open(folder / "optima.csv", newline="") as file:
        optimum = next(float(row["optimum"]) for row in csv.DictReader(file) if row["instance"] == name)
    result = benders.solve(problem, gap=1e-7, time_limit=10)
    assert result.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["lands", "lands_blocks", "chem", "4node_16", "pltexpA2_6", "stormG2_8", "pgp2", "farmer"]
)
@pytest.mark.long
def test_smps(shared, name):
    check(benders.decompose(shared / f"data/smps/{name}.cor"), shared / "data/smps", name)


def test_three_stages_are_refused(shared):
    with pytest.raises(benders.UsageError, match="three stages"):
        benders.decompose(shared / "data/smps/lands_3stage.cor")


@pytest.mark.parametrize("name", ["p0033", "egout", "flugpl"])
def test_miplib(shared, name):
    check(benders.decompose(shared / f"data/miplib/{name}.mps.gz"), shared / "data/miplib", name)


@pytest.mark.parametrize("name", ["cap41", "cap61"])
def test_orlib(shared, name):
    check(facility_location(shared / f"data/orlib/{name}.txt"), shared / "data/orlib", name)
