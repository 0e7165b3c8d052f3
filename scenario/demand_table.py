"""Reading a demand table, by arrival time or by interval."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.scenario.clock import DAY_S
from benders.scenario.demand import Demand, LeftOut
from benders.scenario.errors import InputError
from benders.scenario.line import Line
from benders.scenario.settings import Window
from benders.scenario.spreading import spread, whole_passengers, whole_share
from benders.scenario.tables import Table, read_table


def read_demand(path: Path, line: Line, window: Window, booking_ratio: float = 0.0) -> Demand:
    """Read a demand table. `booking_ratio` applies when it has no column `reserved`."""
    table = read_table(path)
    times = _time_columns(table)
    table.expect(["origin", "destination", *times, "passengers"], optional=["reserved"])
    origin = table.stations("origin", line.stations)
    destination = table.stations("destination", line.stations)
    passengers, reserved = _counts(table, whole=times == ["time"])
    start, end = _spans(table, times, window, window.start + line.offsets[origin])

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
    exact = spread(pair, start[keep], end[keep], passengers[keep], shape)
    whole = whole_passengers(exact, *ends)
    share: float | Floats = booking_ratio
    if reserved is not None:
        booked = spread(pair, start[keep], end[keep], reserved[keep], shape)
        share = np.divide(booked, exact, out=np.zeros(shape), where=exact > 0)
    holders = whole_share(whole, share, *ends)
    return replace(Demand.of(*ends, whole - holders, holders), left_out=left_out)


def _time_columns(table: Table) -> list[str]:
    """Which of the two layouts the table has."""
    by_interval = "start" in table.columns or "end" in table.columns
    if by_interval and "time" in table.columns:
        raise InputError(f"{table.path}: give either the column 'time', or 'start' and 'end', not both")
    return ["start", "end"] if by_interval else ["time"]


def _counts(table: Table, whole: bool) -> tuple[Floats, Floats | None]:
    """Each row's passengers, and the reserved among them if the table says."""
    counts = {"passengers": table.numbers("passengers")}
    if "reserved" in table.columns:
        counts["reserved"] = table.numbers("reserved", empty=0.0)
        table.refuse(
            counts["reserved"] > counts["passengers"], "reserved", "is more than the row's passengers"
        )
    if whole:
        for column, values in counts.items():
            table.refuse(values % 1 != 0, column, "is not whole; only counts per interval may be fractional")
    return counts["passengers"], counts.get("reserved")


def _spans(table: Table, columns: list[str], window: Window, opens: Ints) -> tuple[Floats, Floats]:
    """Each row's `[start, end)` in steps after `opens`, the start of the window at its origin."""
    first = table.times(columns[0])
    if not (first >= DAY_S).any():
        table.refuse(
            first + DAY_S < opens + window.end - window.start,
            columns[0],
            "may mean after midnight, inside the window; write such times as 24:10, 25:00 and so on",
        )
    if columns == ["time"]:
        step = ((first - opens) // window.step_s).astype(np.float64)
        return step, step + 1
    last = table.times("end")
    table.refuse(last <= first, "end", "is not after the row's start; midnight at the end of a day is 24:00")
    return (first - opens) / window.step_s, (last - opens) / window.step_s


def _headcount(counts: Floats) -> int:
    return round(float(np.sort(counts).sum()))
