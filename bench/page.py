"""Writes docs/measurements.md from pytest-benchmark's JSON: `python bench/page.py FILE...`.

A later file's run replaces an earlier one's. A section with no run in the files stays as it is.
"""

import json
import re
import sys
from pathlib import Path

from sections import OPENING, SECTIONS

PAGE = Path(__file__).parent.parent / "docs/measurements.md"


def read(paths):
    """The runs by `file::test`, such as `days::four_days_against_one`."""
    runs = {
        run["fullname"]: run for path in paths for run in json.loads(Path(path).read_text())["benchmarks"]
    }
    by_test = {}
    for name, run in runs.items():
        file, test = re.search(r"test_(\w+)\.py::test_(\w+)", name).groups()
        by_test.setdefault(f"{file}::{test}", []).append(run)
    return by_test


def main(paths):
    runs = read(paths)
    old = PAGE.read_text() if PAGE.exists() else ""
    kept = dict(re.findall(r"^## (.*?)\n\n(.*?)\n*(?=^## |\Z)", old, re.MULTILINE | re.DOTALL))
    parts = [OPENING]
    for title, (tests, method, table) in SECTIONS.items():
        if own := [run for test in tests.split() for run in runs.get(test, []) if run["extra_info"]]:
            missed = [
                f"{run['param'] or 'it'} ({miss})"
                for run in own
                for miss in run["extra_info"].get("missed", [])
            ]
            kept[title] = f"{method}\n\n{table(own)}" + (
                f"\n\nTargets missed: {'; '.join(missed)}." if missed else ""
            )
        if title in kept:
            parts.append(f"## {title}\n\n{kept[title]}")
    PAGE.write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
