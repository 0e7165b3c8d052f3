"""From a day's departures to a window, a step and headway limits that they fit."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from benders.scenario.clock import format_clock
from benders.scenario.errors import InputError
from benders.scenario.settings import MOST_STEPS

_HOUR = 3600
_RUSH = 8 * _HOUR
_ENOUGH_TRAINS = 4
_LONE_HEADWAY = 1800
_STEPS_S = (60, 30, 15)


@dataclass(frozen=True)
class Service:
    """A window in seconds after midnight, and the trains in it. The last leaves as the window ends."""

    start: int
    step_s: int
    departures: list[int]

    @property
    def end(self) -> int:
        """When the window ends. Nobody could be carried who came later."""
        return self.departures[-1]

    @property
    def boundaries(self) -> list[int]:
        """The step boundaries on which the trains leave."""
        return [(time - self.start) // self.step_s for time in self.departures]

    @property
    def headway_limits(self) -> tuple[int, int]:
        """Seconds: a quarter below the shortest headway and a quarter above the longest, in whole steps."""
        gaps = [b - a for a, b in pairwise(self.boundaries)] or self.boundaries
        return max(1, min(gaps) * 3 // 4) * self.step_s, -(-max(gaps) * 5 // 4) * self.step_s


def choose_service(day: Sequence[int], period: tuple[int, int] | None = None) -> Service:
    """The service within a period, both ends included, or else at the busiest time of a sorted day."""
    usable = [time for time in day if time >= _STEPS_S[0]]  # A window starts before its first train.
    first, last = period or _busiest(usable)
    times = [time for time in usable if first <= time <= last]
    if not times:
        raise InputError(
            f"no train leaves from {format_clock(first)} to {format_clock(last)}; "
            f"the day's first is at {format_clock(day[0])} and its last at {format_clock(day[-1])}"
        )
    step_s = _step(times)
    departures = _on_grid(times, step_s)
    lead = median_low([b - a for a, b in pairwise(departures)] or [_LONE_HEADWAY])
    after_earlier = [time + step_s for time in _on_grid(day, step_s) if time < departures[0]]
    opening = first // step_s * step_s if period else 0
    start = max(departures[0] - lead, opening, *after_earlier)
    return Service(min(start, departures[0] - step_s), step_s, departures)


def _busiest(day: Sequence[int]) -> tuple[int, int]:
    """The hour with the most trains, or up to three on a sparse route. Of equals, the nearest to 08:00."""
    best = (0, 0)
    for length in (_HOUR, 2 * _HOUR, 3 * _HOUR) if day else ():
        counts = {time: bisect_left(day, time + length) - bisect_left(day, time) for time in day}
        first = min((-count, abs(time + length // 2 - _RUSH), time) for time, count in counts.items())[2]
        best = first, first + length - 1
        if counts[first] >= _ENOUGH_TRAINS:
            break
    return best


def _step(times: Sequence[int]) -> int:
    """The longest step that keeps the most trains apart."""
    fitting = [step for step in _STEPS_S if 2 * (times[-1] - times[0]) < MOST_STEPS * step] or [_STEPS_S[0]]
    return max(fitting, key=lambda step: len(_on_grid(times, step)))


def _on_grid(times: Sequence[int], step_s: int) -> list[int]:
    return sorted({(time + step_s // 2) // step_s * step_s for time in times})
