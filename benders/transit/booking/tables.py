"""A booking plan's tables, and its timetable as rows."""

import numpy as np

from benders.scenario import Scenario
from benders.scenario.arrays import Ints
from benders.scenario.clock import format_clock
from benders.scenario.tables.writing import DEMAND_COLUMNS, Row

COLUMNS = {
    "timetable.csv": ("train", "station", "arrival", "departure"),
    "boarding.csv": ("train", "origin", "destination", "reserved", "unreserved", "detained"),
    "shifts.csv": ("origin", "destination", "from_time", "to_time", "passengers"),
    "demand.csv": DEMAND_COLUMNS,
}


def timetable_rows(scenario: Scenario, departures: Ints) -> list[Row]:
    """One row for each train and station. A train arrives `dwell_s` before it leaves."""
    line, window = scenario.line, scenario.settings.window
    leaves = window.start + window.step_s * np.asarray(departures)[:, None] + line.offsets
    arrives = np.floor(leaves - line.dwell_s + 0.5).clip(min=0)
    return [
        {
            "train": train + 1,
            "station": line.stations[station],
            "arrival": format_clock(int(arrives[train, station])),
            "departure": format_clock(int(leaves[train, station])),
        }
        for train, station in np.ndindex(leaves.shape)
    ]
