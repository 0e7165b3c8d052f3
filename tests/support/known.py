"""The scenarios that come with the tests, and their answers."""

import csv
from pathlib import Path

LINES = Path(__file__).parent.parent / "data" / "lines"


def known(name, folder=LINES):
    """A scenario's path, and the bound and the best cost known for it; None for both if it has no plan."""
    with open(folder / "known.csv", newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["scenario"] == name)
    figures = [None if row[key] == "infeasible" else float(row[key]) for key in ("bound", "best")]
    return folder / name / "scenario.toml", *figures
