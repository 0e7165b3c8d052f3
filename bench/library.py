"""The public instances and the generated one, by name, with their optima."""

import csv
import os
import sys
from pathlib import Path

import numpy as np
from families import FAMILIES

import benders

sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))

_GENERATED = {"location_100": 4245.207265, "location_5": 4290.965402}
"""Proved by this engine at gap 0. Every peer that finishes is compared with them, which checks both."""


class StochasticLocation(benders.Problem):
    """Capacitated facility location on the unit square. Demand is random, and is dear to leave unserved.

    The first scenarios are the same whatever their number.
    """

    def __init__(self, scenarios: int, sites: int = 25, customers: int = 50, seed: int = 0) -> None:
        rng = np.random.default_rng(seed)
        self.distance = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
        mean, size = rng.uniform(5, 35, customers), rng.uniform(10, 160, sites)
        self.capacity = np.round(size * 3 * mean.sum() / size.sum())
        self.fixed = np.round(rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(size) / 3)
        self.demand = np.round(mean * rng.uniform(0.5, 1.5, (scenarios, customers)))

    def master(self):
        model = benders.Model()
        model.minimize(self.fixed @ model.binaries("open", len(self.fixed)))
        return model

    def subproblems(self):
        for demand in self.demand:
            model = benders.Model()
            opened = model.link("open", len(self.fixed))
            served = model.variables("served", self.distance.shape)
            unserved = model.variables("unserved", len(demand))
            model.add(served.sum(axis=0) + unserved >= demand, served.sum(axis=1) <= self.capacity * opened)
            model.add(served <= opened[:, None] * demand)
            model.minimize(((10 * self.distance * served).sum() + 50 * unserved.sum()) / len(self.demand))
            yield model


def optima(family: str) -> dict[str, float | None]:
    """A family's instances, with None for one that must be refused. Empty without `BENDERS_DATA`."""
    path = _folder(family) / "optima.csv"
    if not path.exists():
        return {}
    rows = csv.DictReader(path.read_text().splitlines())
    return {_name(row): float(row["optimum"]) if row["optimum"] else None for row in rows}


def optimum(name: str) -> float | None:
    """An instance's known optimum, if it has one."""
    return (
        _GENERATED.get(name)
        if name.startswith("location_") or name.partition(".")[0] in FAMILIES
        else optima(_family(name))[name]
    )


def problem(name: str) -> benders.Problem:
    """An instance. `capa_8000` is `capa` with that capacity, and `location_100` has 100 scenarios.

    `sites.4.10` is a draw of that family with seed 4 and ten times the scenarios, and `sites` is its file.
    """
    if (draw := name.split("."))[0] in FAMILIES:
        if draw[1:]:
            return FAMILIES[draw[0]](*map(int, draw[1:]))
        return benders.decompose(_folder("..") / "families" / f"{name}.mps.gz")
    stem, _, number = name.partition("_")
    if stem == "location":
        return StochasticLocation(int(number))
    family = _family(name)
    if family == "orlib":
        import orlib

        return orlib.facility_location(_folder(family) / f"{stem}.txt", float(number) if number else None)
    paths = (_folder(family) / f"{name}{suffix}" for suffix in (".cor", ".mps.gz"))
    return benders.decompose(next(path for path in paths if path.exists()))


def _name(row: dict[str, str]) -> str:
    return (
        f"{row['instance']}_{row['capacity']}" if row.get("capacity") else row["instance"].partition(".")[0]
    )


def _family(name: str) -> str:
    for family in ("smps", "orlib", "miplib", "hard"):
        if name in optima(family):
            return family
    raise LookupError(f"there is no instance {name!r}; set BENDERS_DATA to the folder that holds data/")


def _folder(family: str) -> Path:
    return Path(os.environ.get("BENDERS_DATA", ""), "data", family).absolute()
