"""Numbers with a decimal point or a decimal comma, and with or without marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable

from benders.scenario.errors import Ambiguous
from benders.scenario.tables.cells import StoredNumber

LARGEST_NUMBER = 1e9

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WIDE = re.compile(r"[0-9.,\uff0c\uff0e\uff10-\uff19]+")  # As Chinese and Japanese keyboards type them.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([,'\u2019\s][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.'\u2019\s][0-9]{3})+(,[0-9]*)?"),
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, as 2,5 or 1.234,5 does and 1.234 does not."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            possible = [mark for mark in ".," if _read(cell.strip(), mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks.pop() if len(marks) == 1 else None


def is_number(text: str) -> bool:
    """Whether the text is a number under either mark."""
    return any(_read(text.strip(), mark) is not None for mark in ".,")


def parse_number(
    text: str, mark: str | None, implied: str | None = None, largest: float = LARGEST_NUMBER
) -> float:
    """A number of 0 or more. `mark` settles 1.234 and 1,234; `implied` settles only the one that has it."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text) if _WIDE.fullmatch(text) else text
    if isinstance(text, StoredNumber):
        mark = "."
    elif (match := _AMBIGUOUS.fullmatch(text)) and not mark:
        if match[1] != implied:
            raise Ambiguous(
                f"{text} may be {text.replace(match[1], '')} or a little over {text[:-4]}; "
                'set decimal = "." or decimal = "," under [input] in the scenario'
            )
        mark = implied
    value = _read(text, mark or ".")
    if value is None:
        value = _read(text, "." if mark == "," else ",")
    if value is None:
        raise ValueError(f"{text!r} is not a number like 1200 or 2.5")
    if value < 0:
        raise ValueError(f"{text} is negative")
    if value > largest:
        raise ValueError(f"{text} is above the limit of {largest:,.0f}")
    return value


def parse_degrees(text: str) -> float:
    """A latitude or longitude, which may be negative and never has thousands."""
    value = _read(text.replace(",", ".").replace("\u2212", "-"), ".")
    if value is None:
        raise ValueError(f"{text!r} is not a number of degrees like -33.4452")
    return value


def _read(text: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^0-9+\-{mark}]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None
