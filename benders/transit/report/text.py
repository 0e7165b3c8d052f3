"""Names and numbers as text that is safe in HTML and SVG."""

import html
import re
import unicodedata
from functools import lru_cache

# What XML forbids, and the marks that would reverse the text that follows a name.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def escape(text: object) -> str:
    """Text in which a browser finds no markup, in an element or in an attribute."""
    return html.escape(_UNPRINTABLE.sub("\ufffd", str(text)))


def width(text: str, size: float = 12) -> float:
    """A generous estimate of a label's width in pixels, as the reader's fonts are unknown."""
    return size * sum(map(_ems, text))


@lru_cache(maxsize=1024)
def shorten(text: str, room: float) -> str:
    """The label, without its middle if it is wider than `room`. Long names often differ only at the end."""
    if width(text) <= room:
        return text
    for kept in range(min(len(text), int(room / 3)), 2, -1):
        short = f"{text[: kept - kept // 3]}…{text[-(kept // 3) :]}"
        if width(short) <= room:
            return short
    return "…"


def number(value: float, decimals: int = 0) -> str:
    """A number with its thousands set apart, and no sign on zero."""
    return f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "\u2212")


def amount(value: float) -> str:
    """A whole number, or one with two decimals where it is small enough for them to matter."""
    return number(value, 0 if abs(value) >= 1000 or round(value, 2) == round(value) else 2)


def percent(share: float) -> str:
    """A share with as many decimals as its size calls for."""
    size = abs(100 * share)
    if 0 < size < 0.005:
        return "under 0.01%"
    return number(100 * share, 0 if size >= 10 or size == 0 else 1 if size >= 1 else 2) + "%"


def _ems(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%…":
        return 1.0
    if letter in " .,:;'()ijlftrI":
        return 0.38
    return 0.74 if letter.isupper() else 0.64
