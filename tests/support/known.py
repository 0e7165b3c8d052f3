"""The answers that come with the shared scenarios."""

import csv


def known(shared, name):
    """A scenario's path, and the bound and the best cost known for it; None for both if it has no plan."""
    with open(shared / "lines" / "known.csv", newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["scenario"] == name)
    figures = [None if row[key] == "infeasible" else float(row[key]) for key in ("bound", "best")]
    return shared / "lines" / name / "scenario.toml", *figures
