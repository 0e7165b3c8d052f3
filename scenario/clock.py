"""Clock times, held as seconds after midnight. They pass 24:00 after the next midnight, as in GTFS."""

import re

DAY_S = 86_400

_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")


def parse_clock(text: str) -> int:
    """The seconds after midnight of `HH:MM` or `HH:MM:SS`."""
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a 24-hour time like 07:05 or 07:05:30")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def format_clock(seconds: int) -> str:
    """`HH:MM`, or `HH:MM:SS` when the time is not a whole minute."""
    minutes, second = divmod(int(seconds), 60)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{text}:{second:02d}" if second else text
