"""A demand table's trips on one line, as counts over spans of steps."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario.arrays import Ints
from benders.scenario.counts.gates import LONGEST_TRIP_S
from benders.scenario.counts.network import Network, first_visits
from benders.scenario.counts.reading import read_counts
from benders.scenario.counts.rows import Counts
from benders.scenario.line import Line
from benders.scenario.names import folded
from benders.scenario.settings import Input, Window


def read_trips(path: Path, line: Line, window: Window, options: Input, exact: bool = False) -> Counts:
    """The rows of one demand file that belong to the scenario's day, `in_steps`."""
    return in_steps(read_legs(path, line, window.end + line.offsets, options, exact=exact), line, window)


def read_legs(
    path: Path, line: Line, closes: Ints, options: Input, network: Network | None = None, exact: bool = False
) -> Counts:
    """The trips on the line in both directions, by their time at the origin, which `closes` at some time."""
    closes = closes + LONGEST_TRIP_S // 2 * (options.time_is == "exit")
    if network is not None:
        from benders.scenario.counts.routing import on_the_line, travel_times

        closes = np.full(len(network.stations), closes.max())
        runs = [run.stops for run in network.runs]
        counts = read_counts(path, network.stations, closes, options, lambda: travel_times(network), runs)
        return on_the_line(counts, network)
    travel = np.maximum(np.abs(line.offsets[:, None] - line.offsets) - line.dwell_s, 0)
    names = list(map(folded, first_visits(line.stations)))
    # Exact times come with a network's stations, in no order of travel.
    runs = [] if exact else [np.array([names.index(name) for name in names])]
    counts = read_counts(path, line.stations, closes, options, lambda: travel, runs, exact)
    counts = counts if exact else _round_a_loop(counts, line)
    back = travel[counts.origin, counts.destination] * counts.at_exit
    return replace(counts, start=counts.start - back, end=counts.end - back, at_exit=False)


def in_steps(counts: Counts, line: Line, window: Window) -> Counts:
    """The counts with times in steps of their origin's window. A moment fills its step."""
    opens = window.start + line.offsets[counts.origin]
    start, end = (counts.start - opens) / window.step_s, (counts.end - opens) / window.step_s
    moment = start == end
    start = np.where(moment, np.floor(start), start)
    return replace(counts, start=start, end=np.where(moment, start + 1, end))


def _round_a_loop(counts: Counts, line: Line) -> Counts:
    """A trip back to a station at which the line calls again ends at that later call."""
    keys, destination = list(map(folded, first_visits(line.stations))), counts.destination
    for position, key in enumerate(keys):
        if (first := keys.index(key)) < position:
            again = (destination == first) & (first < counts.origin) & (counts.origin < position)
            destination = np.where(again, position, destination)
    if not (moved := round(counts.passengers[destination != counts.destination].sum())):
        return counts
    note = (
        f"The line is a loop, so {moved:,} trips to a station that it has passed ride on to its "
        "next call there."
    )
    return replace(counts, destination=destination, notes=(*counts.notes, note))
