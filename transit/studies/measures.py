"""The figures of a plan that go into a study's table."""

from typing import Any

import numpy as np

from benders.scenario import Scenario
from benders.scenario.writing import Row
from benders.transit.booking.check import Figures
from benders.transit.booking.flows import Flows

VERDICT = ("status", "stop_reason", "objective", "bound", "gap")
_SUMMARY = (
    *VERDICT,
    *("passengers", "waiting_minutes", "average_wait_minutes", "subsidy", "shifted", "detained"),
    "fullest_load",
)
_DETAILS = ("shifted_percent", "unreserved_wait_minutes", "subsidy_percent", "most_waiting", "overloads")
COLUMNS = (*_SUMMARY, *_DETAILS)


def measures(plan: Any) -> Row:
    """A value for each of `COLUMNS`, None where there is no plan. A plan for many days has no details."""
    summary = plan.summary
    row = dict.fromkeys(COLUMNS) | {name: summary.get(name) for name in _SUMMARY}
    if getattr(plan, "figures", None) is not None:
        row |= _details(plan.scenario, plan.flows, plan.figures)
    return row


def revenue(scenario: Scenario) -> float:
    """What the passengers pay when nobody is shifted."""
    return float(scenario.fares @ (scenario.demand.unreserved + scenario.demand.reserved).sum(axis=1))


def _details(scenario: Scenario, flows: Flows, figures: Figures) -> Row:
    demand, departures = scenario.demand, np.asarray(flows.departures, dtype=int)
    steps = np.arange(departures[-1])
    waits = departures[np.searchsorted(departures, steps, side="right")] - steps
    reserved_minutes = float(demand.reserved.sum(axis=0)[steps] @ waits) * scenario.step_s / 60
    crowds = np.zeros((len(scenario.line.stations), len(departures)))
    np.add.at(crowds, demand.origin, flows.reserved + flows.unreserved + flows.detained)
    unreserved = int(demand.unreserved.sum())
    return {
        "shifted_percent": _ratio(100 * figures.shifted, unreserved),
        "unreserved_wait_minutes": _ratio(figures.waiting_minutes - reserved_minutes, unreserved),
        "subsidy_percent": _ratio(100 * figures.subsidy, revenue(scenario)),
        "most_waiting": int(crowds.max()),
        "overloads": 0,
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
