"""Prints the race against other solvers from pytest-benchmark's JSON: `python bench/peer_table.py FILE...`.

A later file's run replaces an earlier one's. Each cell has the best of that solver's settings.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

TITLES = {
    "ours": "Ours",
    "highs": "HiGHS",
    "scip": "SCIP",
    "scip_benders": "SCIP's Benders",
    "benderslib": "BendersLib",
    "mpi_sppy": "mpi-sppy",
}
RIVALS = {
    "The better direct solve": ("highs", "scip"),
    "SCIP's Benders": ("scip_benders",),
    "BendersLib": ("benderslib",),
    "mpi-sppy": ("mpi_sppy",),
}
OUTCOMES = ("solved", "limit", "wrong", "failed")


def read(paths, test):
    """The runs by instance and then by `solver:setting`."""
    runs = defaultdict(dict)
    for path in paths:
        for run in json.loads(Path(path).read_text())["benchmarks"]:
            if f"test_peers.py::{test}[" in run["fullname"] and run["extra_info"]:
                runs[run["params"]["instance"]][run["params"]["entrant"]] = run["extra_info"]
    return runs


def best(runs, solvers):
    chosen = [run for entrant, run in runs.items() if entrant.partition(":")[0] in solvers]
    return min(chosen, key=lambda run: (OUTCOMES.index(run["outcome"]), run.get("seconds", 0)), default=None)


def seconds(run):
    """The time that counts, or None for a run that is missing, wrong or failed."""
    return run and {"solved": run.get("seconds"), "limit": run["limit"]}.get(run["outcome"])


def cell(run):
    if run is None:
        return "-"
    if run["outcome"] == "solved":
        return f"{run['seconds']:.2f} s"
    if run["outcome"] == "limit" and run.get("gap"):
        return f"{run['gap']:.1%} gap"
    return f"over {run['limit']:g} s" if run["outcome"] == "limit" else run["outcome"]


def ratio(runs, solvers):
    """The geometric mean of their time over ours, and the number of instances in it."""
    pairs = [(best(row, ("ours",)), best(row, solvers)) for row in runs.values()]
    pairs = [pair for pair in pairs if all(map(seconds, pair))]
    if not pairs:
        return "-", 0
    we_stopped, they_stopped = (
        any(run["outcome"] == "limit" for run in side) for side in zip(*pairs, strict=True)
    )
    words = ["", "at least ", "at most ", "with limits on both sides, "][they_stopped + 2 * we_stopped]
    return f"{words}{geometric_mean(seconds(theirs) / seconds(ours) for ours, theirs in pairs):.1f}", len(
        pairs
    )


def disagreements(runs):
    """The instances on which two solvers proved different optima."""
    for instance, row in runs.items():
        optima = [run["objective"] for run in row.values() if run["outcome"] == "solved"]
        if optima and max(optima) - min(optima) > 2e-4 * abs(max(optima)):
            yield instance


def main(paths):
    for test in ("test_race", "test_tenfold"):
        show(read(paths, test))


def show(runs):
    print("Solvers disagree on:", list(disagreements(runs)))
    print(f"| Instance | {' | '.join(TITLES.values())} |\n|---|{'--:|' * len(TITLES)}")
    for instance, row in sorted(runs.items()):
        print(f"| `{instance}` | {' | '.join(cell(best(row, (solver,))) for solver in TITLES)} |")
    print("\n| Against | Times as fast (geometric mean) | Instances |\n|---|--:|--:|")
    for title, solvers in RIVALS.items():
        mean, count = ratio(runs, solvers)
        print(f"| {title} | {mean} | {count} of {len(runs)} |")
    print(
        "\nA run that reached the limit counts as the limit. Wrong and failed runs are left out of the means."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
