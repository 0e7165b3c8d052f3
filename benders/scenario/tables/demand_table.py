"""From the rows of a demand table to whole passengers per pair and step."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario import limits
from benders.scenario.arrays import Floats
from benders.scenario.clock import format_clock
from benders.scenario.demand import Demand, LeftOut
from benders.scenario.errors import InputError
from benders.scenario.line import Line
from benders.scenario.settings import Input, Window
from benders.scenario.spreading import spread, whole_passengers, whole_share
from benders.scenario.tables.trips import read_trips


def read_demand(
    path: Path, line: Line, window: Window, booking_ratio: float = 0.0, options: Input | None = None
) -> Demand:
    """Read a demand table. `booking_ratio` applies when it has no column `reserved`."""
    trips = read_trips(path, line, window, options or Input())
    origin, destination, start, end = trips.origin, trips.destination, trips.start, trips.end
    passengers, reserved = trips.passengers, trips.reserved

    forward = origin < destination
    inside = (end.clip(0, window.steps) - start.clip(0, window.steps)) / (end - start)
    left_out = LeftOut(
        outside_window=_headcount((passengers * (1 - inside))[forward]),
        other_direction=_headcount(passengers[origin > destination]),
        same_station=_headcount(passengers[origin == destination]),
    )

    keep = forward & (inside > 0)
    codes, pair = np.unique((origin * len(line.stations) + destination)[keep], return_inverse=True)
    ends = np.divmod(codes, len(line.stations))
    shape = len(codes), window.steps
    limits.within(path, shape[0] * shape[1], limits.DEMAND_CELLS, "pairs of stations times steps")
    exact = spread(pair, start[keep], end[keep], passengers[keep], shape)
    whole = whole_passengers(exact, *ends)
    share: float | Floats = booking_ratio
    if reserved is not None:
        booked = spread(pair, start[keep], end[keep], reserved[keep], shape)
        share = np.divide(booked, exact, out=np.zeros(shape), where=exact > 0)
    holders = whole_share(whole, share, *ends)
    return replace(Demand.of(*ends, whole - holders, holders), left_out=left_out)


def _headcount(counts: Floats) -> int:
    return round(float(np.sort(counts).sum()))


def require_passengers(path: Path, demand: Demand, window: Window) -> None:
    """Refuse a table that leaves nobody to carry: it is empty, or its times or direction are wrong."""
    left_out = demand.left_out
    if not left_out.total and not demand.total:
        raise InputError(f"{path}: the table holds no passengers")
    if not demand.total:
        raise InputError(
            f"{path}: every passenger is left out: {left_out.outside_window:,} arrive outside the window "
            f"{format_clock(window.start)} to {format_clock(window.end)}, {left_out.other_direction:,} "
            f"travel against the stations' order and {left_out.same_station:,} end where they start"
        )
