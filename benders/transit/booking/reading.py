"""Reading the tables that a scenario of one line names."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario.average import day_settings, over_days
from benders.scenario.base import scenario_name, table_path
from benders.scenario.errors import InputError
from benders.scenario.line import Line, read_line
from benders.scenario.scenario import Scenario
from benders.scenario.settings import Settings
from benders.scenario.tables.demand_table import read_demand, require_passengers
from benders.scenario.tables.fares import read_fares

_RESERVATION_KEYS = (
    ("objective", "congestion"),
    *(("policy", key) for key in ("min_reserved_share", "max_reserved_share", "fixed_slots")),
)


def read(file: Path, settings: Settings) -> Scenario:
    """A scenario of the booking model, which has none of the reservation model's keys."""
    for section, key in _RESERVATION_KEYS:
        if key in getattr(settings, section).model_fields_set:
            raise InputError(f'{file}: {section}.{key} needs model = "reservation"')
    return from_settings(file, settings)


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
    return Scenario(scenario_name(file, settings), file, settings, line, demand, fares, inputs=tuple(inputs))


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
