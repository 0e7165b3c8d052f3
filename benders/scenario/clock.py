"""Clock times, held as seconds after midnight. They pass 24:00 after the next midnight, as in GTFS."""

import re

DAY_S = 86_400

_CLOCK = re.compile(
    r"([0-9]{1,2})(?:[:h\uff1a]([0-5][0-9])(?::([0-5][0-9])(?:[.,][0-9]+)?)?)?(?:\s*([ap])\.?\s?m\.?)?",
    re.IGNORECASE,
)


def parse_clock(text: str) -> int:
    """The seconds after midnight of `7:05`, `07:05:00`, `25:10` or `7:05 AM`. Parts of a second are cut."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or not (match[2] or match[4]) or (match[4] and int(match[1]) > 12):
        raise ValueError(f"{text!r} is not a time like 07:05, 07:05:30 or 7:05 AM")
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4] in "pP")
    return 3600 * hours + 60 * int(match[2] or 0) + int(match[3] or 0)


def next_after(start: int, end: int) -> int:
    """`end`, on the next day if the clock passed midnight within 12 hours of `start`."""
    return end + DAY_S if end <= start - DAY_S // 2 else end


def format_clock(seconds: int) -> str:
    """`HH:MM`, or `HH:MM:SS` when the time is not a whole minute."""
    minutes, second = divmod(int(seconds), 60)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{text}:{second:02d}" if second else text
