"""Cells, rows and columns, as every kind of file gives them."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from benders.scenario.arrays import Ints
from benders.scenario.clock import DAY_S, format_clock

Record = tuple[int, list[str]]  # A row that holds something, after its number in the file.

_FLOAT_ERROR = datetime.timedelta(milliseconds=2)  # A workbook's 07:05 can come as 07:04:59.999.


class StoredNumber(str):
    """The text of a number that its file stored as a number, so that its point is a decimal point."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column's distinct cells, and which of them each row holds."""

    values: list[str]
    codes: Ints

    def __getitem__(self, row: int) -> str:
        return self.values[self.codes[row]]


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file or of one sheet of a workbook."""

    name: str | None
    records: Iterable[Record]
    decimal: str | None = None  # The decimal mark that the kind of file implies.


def cell_text(value: object) -> str:
    """A value from a workbook or a Parquet file, as the text that means the same."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal):
        return StoredNumber(f"{float(value):.15g}")
    if isinstance(value, datetime.timedelta):
        return format_clock(int((value + _FLOAT_ERROR).total_seconds()))
    if isinstance(value, datetime.time):
        return cell_text(datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min)
    if isinstance(value, datetime.datetime):
        value += _FLOAT_ERROR
        if value.year <= 1900:  # Excel holds 25:10 as ten past one on its first day.
            return format_clock(DAY_S + 3600 * value.hour + 60 * value.minute + value.second)
        return value.isoformat(" ", "seconds")
    return str(value)
