"""Numbers and users' words as they appear on a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """The text without the control characters that a terminal would act on."""
    return _CONTROL.sub("?", text)


def amount(value: float | None) -> str:
    """A cost, with decimals only where they matter."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 2) + 0.0:g}"


def percent(share: float | None) -> str:
    """A gap."""
    return "-" if share is None else f"{share:.2%}"
