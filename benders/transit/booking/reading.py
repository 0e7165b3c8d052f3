"""Reading the tables that a scenario of one line names."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario.average import day_settings, over_days
from benders.scenario.base import scenario_name, table_path
from benders.scenario.counts.demand_table import read_context, read_demand, require_passengers
from benders.scenario.errors import InputError
from benders.scenario.line import read_line
from benders.scenario.scenario import Scenario
from benders.scenario.settings import Settings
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
    network, options, more = read_context(file, settings, line)

    def one_day(own: Settings) -> Scenario:
        assert not isinstance(own.demand, list)
        table = table_path(file, "demand", own.demand)
        inputs = [file, table_path(file, "stations", own.stations), table, *more]
        demand = read_demand(table, line, own.window, own.policy.booking_ratio, options, network)
        require_passengers(table, demand, own.window)
        if isinstance(own.fares, str):
            inputs.append(table_path(file, "fares", own.fares))
            fares = read_fares(inputs[-1], line, demand, options)
        else:
            fares = np.full(demand.pairs, own.fares or 0.0)
        return Scenario(scenario_name(file, own), file, own, line, demand, fares, inputs=tuple(inputs))

    if not isinstance(settings.demand, list):
        return one_day(settings)
    _require_distinct(file, settings.demand)
    days = [one_day(day_settings(settings, table, table)) for table in settings.demand]
    return over_days(replace(days[0], name=scenario_name(file, settings), settings=settings), days)


def require_fares(file: Path, settings: Settings) -> None:
    """Refuse paid shifts where no fare is given."""
    if settings.fares is None and settings.policy.discount and settings.policy.max_shift_s:
        raise InputError(f"{file}: the key 'fares' is missing, and policy.discount is a share of the fare")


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
