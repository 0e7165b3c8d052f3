"""What a timetable that the user brings costs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benders.errors import UsageError
from benders.program import Array
from benders.scenario import Scenario
from benders.scenario.timetable import read_timetable
from benders.transit.booking.days_fixed import evaluate_days
from benders.transit.booking.fixed import solve_timetable
from benders.transit.booking.plan import Plan
from benders.transit.solving import ScenarioSource, as_scenario


def evaluate(
    scenario: ScenarioSource,
    timetable: str | os.PathLike[str] | Sequence[int] | Array,
    *,
    overrides: Mapping[str, Any] | None = None,
    gap: float = 0.005,
    **options: Any,
) -> Plan:
    """The best passenger plan for a timetable: a table's path, or the steps at whose start trains leave.

    The timetable may have another number of trains or other headways than the scenario, and the
    plan's notes then say so. The bound holds for this timetable only. The other options are
    those of `benders.solve`. For many days, the answer is a `DaysPlan` with their mean cost.
    """
    scenario = as_scenario(scenario, overrides)
    if isinstance(timetable, str | os.PathLike):
        departures = np.asarray(read_timetable(Path(timetable), scenario))
        scenario = replace(scenario, inputs=(*scenario.inputs, Path(timetable)))
    else:
        departures = np.asarray(timetable)
        steps = np.diff(departures, prepend=0, append=scenario.steps + 1)
        if not (departures.size and departures.dtype.kind in "iu" and (steps > 0).all()):
            raise UsageError(f"departures must be whole steps from 1 to {scenario.steps}, in rising order")
    fitted, notes = _fitted(scenario, departures)
    for note in notes if options.get("log") else ():
        options["log"](note)
    if fitted.days:
        return evaluate_days(fitted, departures, notes, gap=gap, **options)
    result, flows = solve_timetable(fitted, departures, gap=gap, **options)
    return Plan(fitted, replace(result, notes=notes), flows, given=departures)


def _fitted(scenario: Scenario, departures: Array) -> tuple[Scenario, list[str]]:
    """The scenario with rules that the timetable keeps, and a sentence for each that had to give way."""
    trains, headways = scenario.settings.trains, (np.diff(departures) * scenario.step_s).tolist()
    needed = {
        "count": len(departures),
        "min_headway_s": min([trains.min_headway_s, *headways]),
        "max_headway_s": max([trains.max_headway_s, *headways]),
    }
    changes = {key: value for key, value in needed.items() if value != getattr(trains, key)}
    notes = [
        f"The timetable needs trains.{key} = {value:g}, where the scenario has {getattr(trains, key):g}."
        for key, value in changes.items()
    ]
    return scenario.changed({f"trains.{key}": value for key, value in changes.items()}), notes
