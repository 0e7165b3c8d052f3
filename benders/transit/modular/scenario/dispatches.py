"""Reading a timetable that gives each vehicle's units."""

from pathlib import Path
from typing import Any, cast

import numpy as np

from benders.scenario.arrays import Ints
from benders.scenario.tables.days import on_the_day
from benders.scenario.tables.reading import read_table
from benders.scenario.tables.timetable import read_timetable
from benders.transit.modular.scenario.scenario import ModularScenario
from benders.transit.modular.scenario.settings import MOST_UNITS


def read_dispatches(path: Path, scenario: ModularScenario) -> Ints:
    """Rows of a departure's step boundary and its units, in order of time."""
    departures = read_timetable(path, cast(Any, scenario))
    settings, stations = scenario.settings, scenario.line.stations
    wanted = ["departure", "units", "train", "station", "date"]
    table = read_table(path, wanted, settings.input, role="timetable", stations=stations)
    table.expect(["departure", "units"])
    if "station" in table.columns:
        table = table.where(table.stations("station", stations) == 0)
    closes = np.full(len(table), settings.window.end + 1)
    times, today = on_the_day(table, "departure", *table.moments("departure"), closes)
    table = table.where(today)
    units = table.numbers("units")
    wrong = (units % 1 != 0) | (units < 1) | (units > MOST_UNITS)
    table.refuse(wrong, "units", f"is not a whole number from 1 to {MOST_UNITS}")
    return np.column_stack([departures, units[np.argsort(times[today])].astype(np.int64)])
