"""Reading `scenario.toml` and the tables that it names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benders.scenario.average import day_settings, over_days
from benders.scenario.base import SCENARIO_FILE, reader, scenario_name, table_path
from benders.scenario.clock import format_clock
from benders.scenario.demand import Demand
from benders.scenario.errors import InputError
from benders.scenario.line import Line, read_line
from benders.scenario.scenario import Scenario
from benders.scenario.scenario_file import read_keys
from benders.scenario.settings import Settings, Window
from benders.scenario.tables.demand_table import read_demand
from benders.scenario.tables.fares import read_fares
from benders.scenario.validation import validate

SETTINGS = Settings
_RESERVATION_KEYS = (
    ("objective", "congestion"),
    *(("policy", key) for key in ("min_reserved_share", "max_reserved_share", "fixed_slots")),
)


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Any:
    """Read a scenario file, or the one in a folder. `overrides` replaces keys: `{"trains.count": 40}`.

    The answer is a `Scenario` for the booking and reservation models, and else the model's own kind.
    """
    file = _file(path)
    keys = read_keys(file)
    module = reader(_model(keys, overrides), file)
    settings = validate(keys, str(file), overrides, module.SETTINGS)
    if settings.model == "booking" and "model" not in (overrides or {}):
        for section, key in _RESERVATION_KEYS:
            if key in getattr(settings, section).model_fields_set:
                raise InputError(f'{file}: {section}.{key} needs model = "reservation"')
    return module.from_settings(file, settings)


def model_of(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> object:
    """A scenario's key `model`, unchecked, with none of its tables read."""
    return _model(read_keys(_file(path)), overrides)


def _file(path: str | os.PathLike[str]) -> Path:
    return Path(path, SCENARIO_FILE) if os.path.isdir(path) else Path(path)


def _model(keys: Mapping[str, Any], overrides: Mapping[str, Any] | None) -> object:
    return {**keys, **(overrides or {})}.get("model", "booking")


def from_settings(file: Path, settings: Settings) -> Scenario:
    """Read the tables that the settings of this scenario file name."""
    require_fares(file, settings)
    line = read_line(table_path(file, "stations", settings.stations), settings.input)
    if not isinstance(settings.demand, list):
        return _one_day(file, settings, line)
    _require_distinct(file, settings.demand)
    days = [_one_day(file, day_settings(settings, table, table), line) for table in settings.demand]
    return over_days(replace(days[0], name=scenario_name(file, settings), settings=settings), days)


def require_fares(file: Path, settings: Settings) -> None:
    """Refuse paid shifts where no fare is given."""
    if settings.fares is None and settings.policy.discount and settings.policy.max_shift_s:
        raise InputError(f"{file}: the key 'fares' is missing, and policy.discount is a share of the fare")


def _one_day(file: Path, settings: Settings, line: Line) -> Scenario:
    assert not isinstance(settings.demand, list)
    table = table_path(file, "demand", settings.demand)
    inputs = [file, table_path(file, "stations", settings.stations), table]
    demand = read_demand(table, line, settings.window, settings.policy.booking_ratio, settings.input)
    require_passengers(table, demand, settings.window)
    if isinstance(settings.fares, str):
        inputs.append(table_path(file, "fares", settings.fares))
        fares = read_fares(inputs[-1], line, demand, settings.input)
    else:
        fares = np.full(demand.pairs, settings.fares or 0.0)
    return Scenario(scenario_name(file, settings), file, settings, line, demand, fares, tuple(inputs))


def _require_distinct(file: Path, tables: list[str]) -> None:
    """Refuse one file as two days, however its path is spelt."""
    seen: dict[str, str] = {}
    for table in tables:
        path = table_path(file, "demand", table)
        place = table if "\0" in table else os.path.realpath(path)
        if place in seen:
            raise InputError(
                f"{file}: demand lists one file twice, as {seen[place]!r} and {table!r}; "
                "to count a day twice, list a copy of its file"
            )
        seen[place] = table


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
