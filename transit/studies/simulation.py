"""Passengers under no control: first come, first served, with no shifts and no reserved places."""

from collections.abc import Sequence

import numpy as np

from benders.scenario import Scenario
from benders.scenario.arrays import Ints
from benders.scenario.writing import Row
from benders.transit.studies.measures import COLUMNS


def simulate(scenario: Scenario, departures: Sequence[int], *, limited: bool = True) -> Row:
    """A timetable's figures. Unless `limited` by the capacity, everyone boards the first train met.

    If anyone is `stranded` after the last train, the status is `infeasible` and there is no cost.
    """
    demand, settings = scenario.demand, scenario.settings
    queue, times = demand.unreserved + demand.reserved, np.asarray(departures)
    room = settings.trains.capacity if limited else demand.total
    loads = np.zeros((len(times), scenario.line.sections), int)
    detained = np.zeros(len(times), int)
    first_waits = most_waiting = 0
    for train, (before, time) in enumerate(zip([0, *departures], departures, strict=False)):
        first_waits += int(queue[:, before:time].sum(axis=0) @ np.arange(time - before, 0, -1))
        for station in np.unique(demand.origin):
            pairs = np.flatnonzero(demand.origin == station)
            most_waiting = max(most_waiting, int(queue[pairs, :time].sum()))
            boarding = _earliest(queue[pairs, :time], room - loads[train, station])
            queue[pairs, :time] -= boarding
            for destination, count in zip(demand.destination[pairs], boarding.sum(axis=1), strict=True):
                loads[train, station:destination] += count
        detained[train] = queue[:, :time].sum()
    row: Row = dict.fromkeys(COLUMNS) | {
        "status": "infeasible" if queue.any() else "simulated",
        "passengers": demand.total,
        **dict.fromkeys(("subsidy", "shifted", "shifted_percent", "subsidy_percent"), 0),
        "detained": int(detained.sum()),
        "fullest_load": int(loads.max()),
        "most_waiting": most_waiting,
        "overloads": int((loads > settings.trains.capacity).sum()),
        "stranded": int(queue.sum()),
    }
    if not queue.any():
        following = settings.objective.detention == "next_headway"
        headways = np.diff(times, append=times[-1]) if following else np.diff(times, prepend=0)
        minutes = (first_waits + int(detained @ headways)) * scenario.step_s / 60
        row["objective"], row["waiting_minutes"] = settings.objective.waiting * minutes, minutes
        row["average_wait_minutes"] = minutes / max(demand.total, 1)
    return row


def _earliest(waiting: Ints, room: int) -> Ints:
    """Who boards, by pair and step. The step that fills the train is shared by largest remainders."""
    totals = waiting.sum(axis=0).cumsum()
    step = int(np.searchsorted(totals, room, side="right"))
    boarding = waiting * (np.arange(len(totals)) < step)
    if step < len(totals):
        left = room - boarding.sum()
        shares, remainders = np.divmod(waiting[:, step] * left, waiting[:, step].sum())
        shares[np.argsort(-remainders, kind="stable")[: left - shares.sum()]] += 1
        boarding[:, step] = shares
    return boarding
