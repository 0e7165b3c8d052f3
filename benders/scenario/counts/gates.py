"""Trips from what gates record: each card's taps, or the entries and exits of each station."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benders.scenario.arrays import Bools, Floats, Ints
from benders.scenario.names import column_key, folded
from benders.scenario.settings import Input
from benders.scenario.spreading import spread

LONGEST_TRIP_S = 4 * 3600

_ENTERS = {
    "in",
    "ins",
    "on",
    "ons",
    "entry",
    "entries",
    "enter",
    "board",
    "boarding",
    "boardings",
    "entrada",
    "승차",
}
_LEAVES = {
    "out",
    "outs",
    "off",
    "offs",
    "exit",
    "exits",
    "alight",
    "alighting",
    "alightings",
    "salida",
    "saída",
    "하차",
}
_SHORTEST_INTERVAL_S = 900
_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Gates:
    """Entries and exits at stations over `[start, end)`, a row of a table at a time."""

    station: Ints
    start: Floats
    end: Floats
    entries: Floats
    exits: Floats
    direction: NDArray[np.str_]  # A label for the direction of travel, or "".
    card: NDArray[np.str_] | None = None  # If each row is one tap.

    def where(self, keep: Bools) -> "Gates":
        """The rows that are marked."""
        return Gates(**{name: rows[keep] for name, rows in vars(self).items() if rows is not None})

    def joined(self, other: "Gates") -> "Gates":
        """These rows, and then the other's."""
        held = {name: rows for name, rows in vars(self).items() if rows is not None}
        return Gates(**{name: np.concatenate([rows, getattr(other, name)]) for name, rows in held.items()})


def event_of(text: str) -> bool | None:
    """True if a word is a usual one for an entry, and False if for an exit."""
    word = column_key(text).removeprefix("tap").removeprefix("check").removeprefix("touch").strip("_")
    if word in _ENTERS or word.endswith(("入站", "进站")):
        return True
    if word in _LEAVES or word.endswith("出站"):
        return False
    return None


def event_finder(options: Input) -> Callable[[str], bool]:
    """A function that says whether a cell of the column `event` is an entry."""
    given = {folded(word): kind == "entry" for word, kind in options.events.items()}

    def enters(text: str) -> bool:
        found = given.get(folded(text), event_of(text))
        if found is None:
            raise ValueError(f"{text!r} is no known word for an entry or an exit; add it to [input.events]")
        return found

    return enters


def paired(card: Ints, time: Floats, enters: Bools) -> tuple[Ints, Ints, int]:
    """The rows of each entry and of the exit that its card makes next, and how many taps stay alone."""
    order = np.lexsort((enters, time, card))
    first, last = order[:-1], order[1:]
    trip = (
        (card[first] == card[last])
        & enters[first]
        & ~enters[last]
        & (time[last] - time[first] <= LONGEST_TRIP_S)
    )
    return first[trip], last[trip], len(card) - 2 * int(trip.sum())


def estimated(
    station: Ints, start: Floats, end: Floats, entries: Floats, exits: Floats, travel: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats, float]:
    """Trips by time of entry, by iterative proportional fitting, and the share of the exits that they miss.

    An interval's entries leave `travel` later, which mostly falls in two intervals. The trips are
    scaled in turn to the exits of those two, and to their own entries.
    """
    if not len(station):
        return station, station, start, end, entries, 0.0
    count, opens = len(travel), start.min()
    length = max(float(np.median(end - start)), _SHORTEST_INTERVAL_S)
    joined = np.isfinite(travel) & ~np.eye(count, dtype=np.bool_)
    part, whole = np.modf(np.where(joined, travel, 0) / length)
    first, last = (start - opens) / length, (np.maximum(end, start + 1) - opens) / length
    steps = int(np.ceil(last.max()))
    width = steps + int(whole.max()) + 1
    entered, left = (spread(station, first, last, side, (count, width)) for side in (entries, exits))
    entered, left = entered[:, :steps], left.ravel() * entered.sum() / max(left.sum(), 1e-9)
    origin, destination, step = np.nonzero(joined[:, :, None] & (entered > 1e-9)[:, None, :])
    source, late = origin * steps + step, part[origin, destination]
    sink = destination * width + step + whole[origin, destination].astype(np.int64)
    # After the last interval nobody was counted, which does not mean that nobody left.
    counted = np.tile(np.arange(width) < steps, count)
    trips, misfit = np.ones(len(origin)), np.inf
    for _ in range(_ROUNDS):
        trips *= entered.ravel()[source] / np.bincount(source, trips, entered.size)[source]
        leaving = np.bincount(sink, trips * (1 - late), left.size) + np.bincount(
            sink + 1, trips * late, left.size
        )
        before, misfit = misfit, float(np.abs(leaving - left)[counted].sum() / max(left.sum(), 1e-9))
        if before - misfit < 1e-5:
            break
        factor = np.where(counted, (left + 1e-6) / (leaving + 1e-6), 1.0)
        trips *= factor[sink] * (1 - late) + factor[sink + 1] * late
        trips = np.maximum(trips, 1e-30)
    trips *= entered.ravel()[source] / np.bincount(source, trips, entered.size)[source]
    begins = opens + length * step
    return origin, destination, begins, begins + length, trips, misfit
