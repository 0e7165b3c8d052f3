"""A scenario with some keys replaced, which rereads only the files that those keys bear on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from benders.scenario.average import day_settings, over_days
from benders.scenario.demand import Demand
from benders.scenario.errors import InputError
from benders.scenario.scenario import Scenario
from benders.scenario.settings import Settings
from benders.scenario.spreading import whole_share
from benders.scenario.validation import validate
from benders.transit.booking.reading import from_settings, require_fares

_READING_KEYS = ("window", "stations", "demand", "input", "network")


def changed(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """A copy of `scenario` in which `overrides` replaces dotted keys.

    A `policy.booking_ratio` given here applies to all passengers, whatever reservations they had.
    """
    old, source = scenario.settings, str(scenario.path or scenario.name)
    new = validate(old.model_dump(), source, overrides)
    if keys := _keys_that_need_files(old, new):
        if scenario.path is None:
            raise InputError(f"{source}: {keys[0]} cannot change in a scenario that was built in memory")
        result = from_settings(scenario.path, new)
    else:
        if scenario.path:
            require_fares(scenario.path, new)
        result = _with_settings(scenario, new)
    if "policy.booking_ratio" in overrides or new.policy.booking_ratio != old.policy.booking_ratio:
        result = _with_bookings(result, new.policy.booking_ratio)
    return result


def _with_settings(scenario: Scenario, new: Settings) -> Scenario:
    flat = new.fares != scenario.settings.fares
    fares = np.full(scenario.demand.pairs, new.fares or 0.0) if flat else scenario.fares
    days = tuple(
        _with_settings(day, day_settings(new, day.name, day.name if day.path else None))
        for day in scenario.days
    )
    return replace(scenario, name=new.name or scenario.name, settings=new, fares=fares, days=days)


def _with_bookings(scenario: Scenario, ratio: float) -> Scenario:
    if scenario.days:
        return over_days(scenario, [_with_bookings(day, ratio) for day in scenario.days])
    return replace(scenario, demand=_rebooked(scenario.demand, ratio))


def _keys_that_need_files(old: Settings, new: Settings) -> list[str]:
    keys = (*_READING_KEYS, "fares") if isinstance(new.fares, str) else _READING_KEYS
    return [key for key in keys if getattr(old, key) != getattr(new, key)]


def _rebooked(demand: Demand, ratio: float) -> Demand:
    totals = demand.unreserved + demand.reserved
    reserved = whole_share(totals, ratio, demand.origin, demand.destination)
    return replace(demand, unreserved=totals - reserved, reserved=reserved)
