"""The one reader of tables: a file becomes named columns, and a column becomes an array."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from benders.scenario.arrays import Bools, Floats, Ints
from benders.scenario.clock import parse_clock
from benders.scenario.errors import InputError, nearest, suggestion
from benders.scenario.text import read_text

LARGEST_NUMBER = 1e9

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Table:
    """Columns of text, with the line of the file that each row came from."""

    path: Path
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, column: str, cause: str) -> InputError:
        """The error for one cell."""
        return InputError(f"{self.path}, line {self.lines[row]}, column {column!r}: {cause}")

    def refuse(self, wrong: Bools, column: str, cause: str) -> None:
        """Raise at the first row that is marked wrong, quoting its cell before the cause."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, column, f"{self.columns[column][row].strip()} {cause}")

    def expect(self, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Check the header. Other columns are ignored, unless one looks like a misspelt optional one."""
        others = [name for name in self.columns if name not in (*required, *optional)]
        for name in required:
            if name not in self.columns:
                match = nearest(name, others)
                hint = f" (is {match!r} meant to be it?)" if match else ""
                raise InputError(
                    f"{self.path}: no column {name!r}{hint}; the first row must name {', '.join(required)}"
                )
        for name in optional:
            if name not in self.columns and (match := nearest(name, others, cutoff=0.7)):
                raise InputError(f"{self.path}: unknown column {match!r}; did you mean {name!r}?")

    def where(self, keep: Bools) -> "Table":
        """The rows that are marked."""
        rows = np.flatnonzero(keep).tolist()
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return Table(self.path, dict(columns), [self.lines[row] for row in rows])

    def degrees(self, column: str, limit: float) -> Floats:
        """A column of angles from `-limit` to `limit`, with NaN for an empty cell."""
        values = np.array(self._parse(column, float, np.nan), dtype=np.float64)
        self.refuse(np.abs(values) > limit, column, f"is not from -{limit} to {limit} degrees")
        return values

    def names(self, column: str) -> list[str]:
        """A column of names."""
        return self._parse(column, clean_name)

    def numbers(self, column: str, empty: float | None = None) -> Floats:
        """A column of numbers that are not negative. `empty` stands for an empty cell, if one is allowed."""
        return np.array(self._parse(column, _number, empty), dtype=np.float64)

    def times(self, column: str) -> Ints:
        """A column of clock times, in seconds after midnight."""
        return np.array(self._parse(column, parse_clock), dtype=np.int64)

    def stations(self, column: str, known: Sequence[str]) -> Ints:
        """A column of station names, as positions in `known`."""
        positions = {name: position for position, name in enumerate(known)}

        def position(text: str) -> int:
            name = clean_name(text)
            if name not in positions:
                raise ValueError(f"unknown station {name!r}{suggestion(name, known)}")
            return positions[name]

        return np.array(self._parse(column, position), dtype=np.int64)

    def _parse(
        self, column: str, parse: Callable[[str], _Value], empty: _Value | None = None
    ) -> list[_Value]:
        """Convert a column, parsing each distinct cell once."""
        cells = self.columns[column]
        values: dict[str, _Value] = {}
        for cell in dict.fromkeys(cells):
            try:
                if text := cell.strip():
                    values[cell] = parse(text)
                elif empty is not None:
                    values[cell] = empty
                else:
                    raise ValueError("the cell is empty")
            except ValueError as error:
                raise self.error(cells.index(cell), column, str(error)) from None
        return [values[cell] for cell in cells]


def clean_name(text: str) -> str:
    """A name with single spaces and composed accents, so that names which look equal are equal."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def read_table(path: Path, wanted: Sequence[str] = ()) -> Table:
    """Read a comma-separated UTF-8 file whose first row names the columns. Empty rows are skipped."""
    rows, lines = _read_rows(path)
    if not rows:
        raise InputError(f"{path}: the file is empty")
    header = [clean_name(cell).casefold() for cell in rows[0]]
    while not header[-1]:
        header.pop()
    if header != list(wanted):
        _check_header(path, header, lines[0])
    width = len(header)
    for row, line in zip(rows, lines, strict=True):
        if len(row) < width:
            row.extend([""] * (width - len(row)))
        elif len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{path}, line {line}: more cells than the {width} that line {lines[0]} names; "
                "the header must come first, and a cell that holds a comma needs double quotes"
            )
    body = rows[1:]
    return Table(path, {name: [row[i] for row in body] for i, name in enumerate(header) if name}, lines[1:])


def _read_rows(path: Path) -> tuple[list[list[str]], list[int]]:
    """The rows that hold something, and the line on which each starts."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""), skipinitialspace=True, strict=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: not comma-separated text; check its quotes ({error})"
        ) from None
    return rows, lines


def _check_header(path: Path, header: list[str], line: int) -> None:
    if len(header) == 1:
        raise InputError(f"{path}, line {line}: the first row must name the columns, separated by commas")
    for position, name in enumerate(header):
        if name and name in header[:position]:
            raise InputError(f"{path}, line {line}: two columns are named {name!r}")


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{text!r} is not a number like 1200 or 2.5")
    value = float(text)
    if value < 0:
        raise ValueError(f"{text} is negative")
    if value > LARGEST_NUMBER:
        raise ValueError(f"{text} is above the limit of {LARGEST_NUMBER:,.0f}")
    return value
