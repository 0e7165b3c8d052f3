"""Replays a plan passenger by passenger. It shares no code with the search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from benders.transit.first_train.scenario.network import FirstTrainScenario, Transfer
from benders.transit.plan import broken

Route = tuple[int, int, int, int]
"""A line, the stop on it where the buses start, the first one's departure, and their number."""


@dataclass(frozen=True)
class Connection:
    """What happens to one transfer's passengers. Times are seconds."""

    arrival: int
    departure: int  # Of the train or the bus that they take.
    train_wait: int
    wait: int
    key: bool
    bus: int | None  # Counted from 1 on its route.


def check_departures(scenario: FirstTrainScenario, departures: Sequence[int]) -> None:
    """Raise unless every first train leaves at a whole minute within its limits."""
    for line, time in zip(scenario.lines, departures, strict=True):
        if time % 60 or not line.earliest <= time <= line.latest:
            raise broken("window", f"line {line.name} leaves at second {time}")


def replay(
    scenario: FirstTrainScenario, departures: Sequence[int], routes: Sequence[Route] = ()
) -> list[Connection]:
    """Each transfer's connection, once the buses are known to keep the rules."""
    _check_routes(scenario, routes)
    calls = {route[0]: bus_calls(scenario, route) for route in routes}
    return [_connect(scenario, one, departures, calls.get(one.to_line, [])) for one in scenario.transfers]


def minutes(scenario: FirstTrainScenario, connections: Sequence[Connection]) -> float:
    """The passenger-minutes of waiting."""
    return (
        sum(one.passengers * made.wait for one, made in zip(scenario.transfers, connections, strict=True))
        / 60
    )


def bus_calls(scenario: FirstTrainScenario, route: Route) -> list[dict[int, int]]:
    """For each bus of a route, its departure by stop."""
    rules, (line, first, time, buses) = scenario.settings.buses, route
    assert rules
    calls = {first: time}
    for stop, run in enumerate(scenario.lines[line].run_s[first:], first):
        calls[stop + 1] = calls[stop] + 60 * math.ceil(
            round((run * rules.run_factor + rules.dwell_s) / 60, 6)
        )
    return [{stop: at + bus * rules.headway_s for stop, at in calls.items()} for bus in range(buses)]


def _connect(
    scenario: FirstTrainScenario, transfer: Transfer, departures: Sequence[int], buses: list[dict[int, int]]
) -> Connection:
    rules, onward = scenario.settings.buses, scenario.lines[transfer.to_line]
    arrival = departures[transfer.from_line] + scenario.lines[transfer.from_line].arrivals[transfer.from_stop]
    train = departures[transfer.to_line] + onward.departures[transfer.to_stop]
    while train < arrival + transfer.walk_s:
        train += onward.headway_s
    wait = train - arrival - transfer.walk_s
    if (
        not rules
        or wait < rules.min_wait_s
        or transfer.passengers * wait / 60 < rules.min_passenger_minutes - 1e-9
    ):
        return Connection(arrival, train, wait, wait, False, None)
    ready = arrival + (transfer.walk_s if rules.walk_s is None else rules.walk_s)
    for number, calls in enumerate(buses, 1):
        if transfer.to_stop in calls and 0 <= calls[transfer.to_stop] - ready < wait:
            return Connection(
                arrival, calls[transfer.to_stop], wait, calls[transfer.to_stop] - ready, True, number
            )
    return Connection(arrival, train, wait, wait, True, None)


def _check_routes(scenario: FirstTrainScenario, routes: Sequence[Route]) -> None:
    rules, (earliest, latest) = scenario.settings.buses, scenario.bus_window
    if not routes:
        return
    if rules is None or (rules.limit is not None and sum(route[3] for route in routes) > rules.limit):
        raise broken("bus limit", "more buses run than there are")
    if len({route[0] for route in routes}) < len(routes):
        raise broken("routes", "two follow one line")
    for line, stop, time, buses in routes:
        name = scenario.lines[line].name
        if not 1 <= buses <= rules.per_route:
            raise broken("buses per route", f"{buses} follow line {name}")
        if not any((one.to_line, one.to_stop) == (line, stop) for one in scenario.transfers):
            raise broken("first stop", f"nobody changes to line {name} where its buses start")
        if time % 60 or time < (earliest or 0) or (latest is not None and time > latest):
            raise broken("bus window", f"the first bus along line {name} leaves at second {time}")
