"""Prints the tables of docs/variants.md from pytest-benchmark's JSON: `python bench/tables.py FILE...`."""

import json
import sys
from collections import defaultdict
from pathlib import Path


def number(value):
    return "-" if value is None else f"{value:,.0f}"


def root_cell(run):
    info = run["extra_info"]
    return number(info["root_bound"]) + ("*" if info["stop_reason"] == "time_limit" else "")


def full_cell(run):
    info = run["extra_info"]
    if info["status"] == "optimal":
        return f"{run['stats']['median']:.2f} s"
    return "no bound" if info["bound"] is None else "no plan" if info["gap"] is None else f"{info['gap']:.1%}"


def main(paths):
    tables = defaultdict(lambda: defaultdict(dict))
    for path in paths:
        for run in json.loads(Path(path).read_text())["benchmarks"]:
            if run["fullname"].startswith("bench/test_variants.py"):
                title, name = run["group"].rsplit(" ", 1)
                tables[title][name][run["params"].get("variant") or run["params"]["off"]] = run
    for title, rows in sorted(tables.items()):
        cell, key = (full_cell, "objective") if title.startswith("full") else (root_cell, "root_objective")
        columns = list(next(iter(rows.values())))
        print(f"\n{title}\n\n| | Best plan | {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) + 1)}")
        for name, runs in rows.items():
            plans = sorted({run["extra_info"][key] for run in runs.values()} - {None})
            best = " to ".join(dict.fromkeys(map(number, plans[:1] + plans[-1:]))) or "-"
            print(f"| {name} | {best} | {' | '.join(cell(runs[column]) for column in columns)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
