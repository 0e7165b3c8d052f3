"""Reading `scenario.toml` and the tables that it names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benders.scenario.clock import format_clock
from benders.scenario.demand import Demand
from benders.scenario.demand_table import read_demand
from benders.scenario.errors import InputError
from benders.scenario.fares import read_fares
from benders.scenario.line import read_line
from benders.scenario.scenario import Scenario
from benders.scenario.scenario_file import read_keys
from benders.scenario.settings import Settings
from benders.scenario.validation import validate

SCENARIO_FILE = "scenario.toml"


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or the one in a folder. `overrides` replaces keys: `{"trains.count": 40}`."""
    file = Path(path, SCENARIO_FILE) if os.path.isdir(path) else Path(path)
    return from_settings(file, validate(read_keys(file), str(file), overrides))


def from_settings(file: Path, settings: Settings) -> Scenario:
    """Read the tables that the settings of this scenario file name."""
    require_fares(file, settings)
    tables = _table_paths(file, settings)
    line = read_line(tables["stations"], settings.input)
    demand = read_demand(
        tables["demand"], line, settings.window, settings.policy.booking_ratio, settings.input
    )
    _require_passengers(tables["demand"], demand, settings)
    if isinstance(settings.fares, str):
        fares = read_fares(tables["fares"], line, demand, settings.input)
    else:
        fares = np.full(demand.pairs, settings.fares or 0.0)
    name = settings.name or file.resolve().parent.name
    return Scenario(name, file, settings, line, demand, fares, (file, *tables.values()))


def require_fares(file: Path, settings: Settings) -> None:
    """Refuse paid shifts where no fare is given."""
    if settings.fares is None and settings.policy.discount and settings.policy.max_shift_s:
        raise InputError(f"{file}: the key 'fares' is missing, and policy.discount is a share of the fare")


def _table_paths(file: Path, settings: Settings) -> dict[str, Path]:
    """The tables that the scenario names, by paths relative to itself."""
    names = {"stations": settings.stations, "demand": settings.demand}
    if isinstance(settings.fares, str):
        names["fares"] = settings.fares
    paths = {}
    for key, name in names.items():
        if not name:
            raise InputError(f'{file}: the key {key!r} must name a table, as in {key} = "{key}.csv"')
        paths[key] = file.parent / name.replace("\\", "/")
    return paths


def _require_passengers(path: Path, demand: Demand, settings: Settings) -> None:
    """Refuse a table that leaves nobody to carry: it is empty, or its times or direction are wrong."""
    left_out, window = demand.left_out, settings.window
    if not left_out.total and not demand.total:
        raise InputError(f"{path}: the table holds no passengers")
    if not demand.total:
        raise InputError(
            f"{path}: every passenger is left out: {left_out.outside_window:,} arrive outside the window "
            f"{format_clock(window.start)} to {format_clock(window.end)}, {left_out.other_direction:,} "
            f"travel against the stations' order and {left_out.same_station:,} end where they start"
        )
