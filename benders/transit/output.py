"""Writing a run's output folder, whatever the model.

A summary lists its run's tables under "tables". That is how the next run knows which files are
its to replace; every other file in the folder belongs to the user.
"""

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from benders.engine.files import made_folder
from benders.scenario import InputError

SUMMARY_FILE = "summary.json"


def summary_text(summary: Mapping[str, Any]) -> str:
    """A summary as strict JSON."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def check_destination(folder: Path, tables: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` unless the summary and these tables can be written without harm to any file."""
    try:
        _check_writable(folder)
        earlier = _earlier_output(folder)
        present = [
            folder / name for name in (SUMMARY_FILE, *tables, *earlier) if os.path.lexists(folder / name)
        ]
        sources = [source for source in inputs if source.exists()]
        for path in present:
            if path.exists() and any(path.samefile(source) for source in sources):
                raise InputError(f"{path} is an input and is not overwritten; choose another output folder")
        for path in present:
            if path.name not in earlier or path.is_dir():
                raise InputError(
                    f"{path} is not from an earlier run and is not overwritten; "
                    "move it, or choose another output folder"
                )
    except OSError as error:
        raise _unwritable(folder, error.strerror) from None


def write_output(
    folder: Path, summary: Mapping[str, Any], tables: Mapping[str, str | bytes], inputs: Iterable[Path] = ()
) -> None:
    """Write `tables` (text by file name) and the summary. If that fails, the earlier output stays."""
    check_destination(folder, tables, inputs)
    files = {**tables, SUMMARY_FILE: summary_text({**summary, "tables": list(tables)})}
    try:
        with made_folder(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
            for name, text in files.items():
                Path(staging, name).write_bytes(text.encode() if isinstance(text, str) else text)
            # The summary leaves first and arrives last, so it never stands beside another run's tables.
            leaving = [(folder / name, Path(staging, f"{name}.old")) for name in _earlier_output(folder)]
            _move_all([*leaving, *((Path(staging, name), folder / name) for name in files)])
    except OSError as error:
        raise _unwritable(folder, error.strerror) from None


def holds_tables(folder: Path) -> bool:
    """Whether an earlier run left more than its summary there."""
    return len(_earlier_output(folder)) > 1


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise _unwritable(folder, f"{existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise _unwritable(folder, "permission denied")


def _earlier_output(folder: Path) -> list[str]:
    """The files that an earlier run left in the folder, its summary first."""
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_bytes())
    except (OSError, ValueError):
        return []
    if not (isinstance(summary, dict) and "status" in summary and isinstance(summary.get("tables"), list)):
        return []
    tables = sorted(name for name in os.listdir(folder) if name != SUMMARY_FILE and name in summary["tables"])
    return [SUMMARY_FILE, *tables]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or none of them."""
    started = []
    try:
        for source, target in moves:
            started.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(started):
            if not os.path.lexists(source) and os.path.lexists(target):
                os.replace(target, source)
        raise


def _unwritable(folder: Path, cause: str | None) -> InputError:
    return InputError(f"{folder}: cannot write the output there: {cause}")
