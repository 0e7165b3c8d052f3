"""From the rows of gates to trips: taps are paired, and entries and exits are fitted to each other."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benders.scenario import limits
from benders.scenario.arrays import Bools, Floats, Ints
from benders.scenario.counts.gates import Gates, estimated, paired
from benders.scenario.counts.rows import Counts
from benders.scenario.errors import InputError

_UNEVEN = 0.05
_MOST_DEFICIT = 0.1  # The share of a direction's riders who may seem to leave before they have boarded.


def paired_trips(gates: Gates) -> Counts:
    """A trip for each entry that its card's next tap ends."""
    assert gates.card is not None
    card = np.unique(gates.card, return_inverse=True)[1]
    enters = gates.entries > 0
    taps = np.column_stack([card, gates.start, gates.station, enters])
    once = np.unique(taps, axis=0, return_index=True)[1]
    notes = []
    if repeated := len(card) - len(once):
        notes.append(f"Taps that repeat another row count once: {repeated:,}.")
    station = gates.station[once]
    time = gates.start[once]
    first, last, lone = paired(card[once], time, enters[once])
    return Counts(
        station[first],
        station[last],
        time[first],
        time[first],
        np.ones(len(first)),
        left_out=Counter(unpaired=lone),
        notes=tuple(notes),
    )


def estimated_trips(path: Path, gates: Gates, travel: Floats, runs: Sequence[Ints]) -> Counts:
    """Trips that fit the entries and exits, for each direction of travel on its own.

    `travel` has the seconds between stations, and each of the `runs` has a line's stations in order.
    """
    limits.within(path, travel.size * 100, limits.DEMAND_CELLS, "pairs of stations times intervals")
    notes = []
    parts = []
    missed = 0.0
    directions = np.unique(gates.direction).tolist() or [""]
    both_ways = []
    for direction in directions:
        own = gates.where(gates.direction == direction)
        notes += _check_totals(path, own, direction)
        seconds = travel
        if direction and own.entries.any():
            allowed = _one_way(own, runs, len(travel))
            if allowed is None:
                both_ways.append(direction)
            else:
                seconds = np.where(allowed, travel, np.inf)
        *trips, misfit = estimated(own.station, own.start, own.end, own.entries, own.exits, seconds)
        parts.append(trips)
        missed += misfit * own.entries.sum()
    origin, destination, start, end, passengers = map(np.concatenate, zip(*parts, strict=True))

    notes.append(
        "The table has entries and exits, and no trips, so who travels where is estimated. The estimate "
        f"keeps the entries, and misses the exits by {missed / max(gates.entries.sum(), 1e-9):.1%}. "
        "The loads on sections are less sure."
    )
    if len(directions) > 1:
        notes.append(f"Each of the table's {len(directions)} directions is estimated on its own.")
    if both_ways:
        notes.append(
            f"Warning: the counts for {', '.join(both_ways[:10])} fit no single way along one line, "
            "so their trips may go either way."
        )
    lost = Counter(unpaired=round(float(gates.entries.sum() - passengers.sum())))
    return Counts(origin, destination, start, end, passengers, left_out=lost, notes=tuple(notes))


def _check_totals(path: Path, gates: Gates, direction: str) -> list[str]:
    """Refuse entries with no exits, and warn if the two differ much."""
    entries = gates.entries.sum()
    exits = gates.exits.sum()
    which = f" for {direction}" if direction else ""
    if entries and not exits:
        raise InputError(
            f"{path}: every count of exits{which} is 0, and trips cannot be estimated from entries alone; "
            "if another file has the exits, name it as exits under [input]"
        )
    if abs(exits - entries) <= _UNEVEN * entries:
        return []
    return [
        f"Warning: the table has {entries:,.0f} entries but {exits:,.0f} exits{which}. "
        "The exits are scaled to the entries; check that both cover the same stations and hours."
    ]


def _one_way(gates: Gates, runs: Sequence[Ints], stations: int) -> Bools | None:
    """The pairs that a direction's riders can travel, or None if the counts fit no line.

    A label such as 0 or "up" does not say which way it means, but the counts do: along the true
    way, nobody leaves a train before boarding it.
    """
    entries = np.bincount(gates.station, gates.entries, stations) / gates.entries.sum()
    exits = np.bincount(gates.station, gates.exits, stations) / gates.exits.sum()
    counted = set(np.flatnonzero(entries + exits).tolist())
    best = None
    least = _MOST_DEFICIT
    for run in runs:
        if len(set(run.tolist())) < len(run) or not counted <= set(run.tolist()):
            continue  # A loop has no first station, and another line lacks some of the stations.
        for order in (run, run[::-1]):
            load = np.cumsum(entries[order] - exits[order])
            deficit = (entries[order] - load).max()
            if deficit < least and load.sum() > 0:
                best = order
                least = deficit
    if best is None:
        return None
    allowed = np.zeros((stations, stations), dtype=np.bool_)
    earlier, later = np.triu_indices(len(best), 1)
    allowed[best[earlier], best[later]] = True
    return allowed
