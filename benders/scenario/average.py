"""Many days as one scenario, whose own demand is the average day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import TYPE_CHECKING

import numpy as np

from benders.scenario.arrays import Floats
from benders.scenario.demand import Demand, LeftOut
from benders.scenario.errors import InputError
from benders.scenario.settings import Settings
from benders.scenario.spreading import whole_passengers, whole_share

if TYPE_CHECKING:
    from benders.scenario.scenario import Scenario


def day_settings(settings: Settings, name: str, table: str | None) -> Settings:
    """The same rules, for one day."""
    return settings.model_copy(update={"name": name, "demand": table})


def over_days(scenario: Scenario, days: Sequence[Scenario]) -> Scenario:
    """`scenario` with these days, which share its line and rules."""
    if not days:
        raise InputError(f"{scenario.path or scenario.name}: there must be at least one day")
    demand = average_demand([day.demand for day in days])
    fares = np.zeros((len(scenario.line.stations),) * 2)
    for day in days:
        fares[day.demand.origin, day.demand.destination] = day.fares
    inputs = tuple(dict.fromkeys(path for part in (*days, scenario) for path in part.inputs))
    return replace(
        scenario, demand=demand, fares=fares[demand.origin, demand.destination], inputs=inputs, days=(*days,)
    )


def average_demand(days: Sequence[Demand]) -> Demand:
    """The mean in whole passengers. Remainders carry along time, so a pair's total is right to within one."""
    fields = ("origin", "destination", "unreserved", "reserved")
    total = Demand.of(*(np.concatenate([getattr(day, name) for day in days]) for name in fields))
    ends, everyone = (total.origin, total.destination), total.unreserved + total.reserved
    whole = whole_passengers(everyone / len(days), *ends)
    if everyone.any() and not whole.any():
        whole.flat[everyone.argmax()] = 1
    share: Floats = total.reserved / np.maximum(everyone, 1)
    holders = whole_share(whole, share, *ends)
    notes = tuple(dict.fromkeys(note for day in days for note in day.notes))
    left_out = np.mean([astuple(day.left_out) for day in days], axis=0)
    return replace(
        Demand.of(*ends, whole - holders, holders), left_out=LeftOut(*map(round, left_out)), notes=notes
    )
