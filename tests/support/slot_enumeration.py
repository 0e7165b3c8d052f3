"""The reservation model's optimum by trying every timetable, every number of slots and every boarding."""

import itertools
import math
from fractions import Fraction
from functools import cache
from operator import add, sub

import numpy as np
from enumeration import fair_boardings, fullest, timetables, trips_of

from benders.scenario import Demand, Line, Scenario


def small_line(seed, **policy):
    """A random line that is small enough to enumerate and often crowded."""
    rng = np.random.default_rng(seed)
    stations, steps = int(rng.integers(3, 5)), int(rng.integers(5, 8))
    origin, destination = np.triu_indices(stations, 1)
    arrivals = np.zeros((len(origin), steps), int)
    for _ in range(5):
        arrivals[rng.integers(len(origin)), rng.integers(steps - 2)] += rng.integers(1, 4)
    settings = {
        "model": "reservation",
        "window": {"start": "07:00", "end": f"07:{steps:02}"},
        "trains": {
            "count": int(rng.choice([2, 3, 3, 4])),
            "capacity": int(rng.integers(2, 5)),
            "min_headway_s": 60,
            "max_headway_s": 60 * int(rng.integers(1, 4)),
        },
        "policy": {"fairness": float(rng.choice([0, 0, 0.2, 0.5, 0.7])), **policy},
        "objective": {
            "waiting": float(rng.choice([0, 0.5, 1, 1])),
            "congestion": float(rng.choice([0, 1, 2.5, 10])),
            "detention": str(rng.choice(["next_headway", "previous_headway"])),
        },
    }
    return Scenario.of(settings, Line.of(stations), Demand.of(origin, destination, arrivals, 0 * arrivals))


def best(scenario, among=None):
    """The least cost and, at that cost, the most slots; None if there is no plan."""
    policy, total = scenario.settings.policy, scenario.demand.total
    low, high = (
        Fraction(str(share)) * total for share in (policy.min_reserved_share, policy.max_reserved_share)
    )
    plans = [
        (round(cost, 9), -slots)
        for times in among or timetables(scenario)
        for slots, cost in _costs(scenario, times).items()
        if low <= slots <= high
    ]
    return (min(plans)[0], -min(plans)[1]) if plans else None


def _costs(scenario, times):
    """The least cost for each total of slots."""
    settings, demand = scenario.settings, scenario.demand
    weights, fair, trips = settings.objective, settings.policy.fairness, trips_of(demand)
    if demand.unreserved[:, times[-1] :].any():
        return {}
    states = {((0,) * demand.pairs, 0): 0.0}
    for train, (before, time) in enumerate(itertools.pairwise((0, *times))):
        new = tuple(demand.unreserved[:, before:time].sum(axis=1).tolist())
        first_waits = sum(int(demand.unreserved[:, t].sum()) * (time - t) for t in range(before, time))
        after = times[min(train + 1, len(times) - 1)] - time
        headway = after if weights.detention == "next_headway" else time - before
        following = {}
        for (left, released), cost in states.items():
            waiting = tuple(map(add, left, new))
            crowd = float(np.bincount(demand.origin, waiting).max())
            for stay, slots in _departures(trips, settings.trains.capacity, fair, new, waiting):
                added = weights.waiting * (first_waits + headway * sum(stay)) + weights.congestion * crowd
                key = stay, released + slots
                following[key] = min(following.get(key, math.inf), cost + added)
        states = following
    return {released: cost for (left, released), cost in states.items() if not any(left)}


@cache
def _departures(trips, capacity, fair, new, waiting):
    """Who stays on the platforms and how many slots are used, for each way to board one train."""
    choices = [
        [
            (slots, slots + others)
            for slots in range(come + 1)
            for others in fair_boardings(fair, queue - slots)
        ]
        for come, queue in zip(new, waiting, strict=True)
    ]
    found = set()
    for choice in itertools.product(*choices):
        slots, boarded = zip(*choice, strict=True)
        if fullest(trips, boarded) <= capacity:
            found.add((tuple(map(sub, waiting, boarded)), sum(slots)))
    return found
