"""Prints pip constraints that hold each library at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    lowest = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if lowest is None:
        raise SystemExit(f"pyproject.toml gives no lowest version in {requirement!r}")
    print(f"{lowest[1]}=={lowest[2]}")
