"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from benders.scenario.errors import InputError
from benders.scenario.tables.cells import Record, Sheet

HEADER_ROWS = 100  # The header is one of this many first rows.

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}


def read_delimited(path: Path, raw: bytes, encoding: str, score: Callable[[list[str]], int]) -> Sheet:
    """The rows of a text file, split at the separator that gives the header with the best `score`."""
    head = list(islice(filter(str.strip, _lines(raw, encoding)), HEADER_ROWS))
    present = [mark for mark in _SEPARATORS if any(mark in line for line in head)] or [","]
    separator = max(present, key=lambda mark: _fit(head, mark, score)) if present[1:] else present[0]
    return Sheet(None, _records(path, _lines(raw, encoding), separator), "." if separator == "," else None)


def _lines(raw: bytes, encoding: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(raw), encoding, newline="")


def _fit(head: list[str], separator: str, score: Callable[[list[str]], int]) -> tuple[int, int]:
    """The best header's score, and then how many lines are split: a matrix has no header to go by."""
    try:
        rows = list(csv.reader(head, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return -1, 0
    return max(map(score, rows)), sum(len(row) > 2 for row in rows)


def _records(path: Path, lines: Iterator[str], separator: str) -> Iterator[Record]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if "".join(row).strip(" \t\xa0\x1a"):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        kind = _SEPARATORS[separator]
        raise InputError(
            f"{path}, line {line}: not {kind}-separated text; check its quotes ({error})"
        ) from None
