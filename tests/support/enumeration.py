"""The booking model's optimum by trying every timetable, every shift and every boarding."""

import itertools
import math
from fractions import Fraction
from functools import cache
from operator import add, sub

import numpy as np

from benders.scenario import Demand, Line, Scenario


def small_line(seed, **changes):
    """A random line that is small enough to enumerate and often crowded."""
    rng = np.random.default_rng(seed)
    stations, steps, step_s = int(rng.integers(3, 5)), int(rng.integers(5, 8)), int(rng.choice([30, 60, 120]))
    origin, destination = np.triu_indices(stations, 1)
    unreserved, reserved = np.zeros((2, len(origin), steps), int)
    for _ in range(4):
        unreserved[rng.integers(len(origin)), rng.integers(steps)] += rng.integers(1, 4)
    for _ in range(rng.integers(3)):
        reserved[rng.integers(len(origin)), rng.integers(steps - 1)] += 1

    def clock(step):
        return f"07:{step * step_s // 60:02}:{step * step_s % 60:02}"

    shortest = int(rng.integers(1, 3))
    settings = {
        "window": {"start": clock(0), "end": clock(steps), "step_s": step_s},
        "trains": {
            "count": int(rng.choice([1, 2, 3, 3, 3, 3])),
            "capacity": int(rng.integers(2, 6)),
            "min_headway_s": shortest * step_s,
            "max_headway_s": (shortest + int(rng.integers(3))) * step_s,
        },
        "policy": {
            "fairness": float(rng.choice([0, 0, 0.2, 0.5, 0.7, 1])),
            "discount": 0.25,
            "max_shift_s": int(rng.integers(4)) * step_s,
            "peak": [clock(int(rng.integers(3))), clock(steps - int(rng.integers(2)))],
        },
        "objective": {
            "waiting": float(rng.choice([0, 0.5, 1, 1, 1, 2])),
            "subsidy": float(rng.choice([0, 0.5, 2, 6])),
            "detention": str(rng.choice(["next_headway", "previous_headway"])),
        },
    }
    for section, keys in changes.items():
        settings[section] = settings.get(section, {}) | keys
    demand = Demand.of(origin, destination, unreserved, reserved)
    return Scenario.of(settings, Line.of(stations), demand, rng.integers(1, 5, (stations, stations)))


def timetables(scenario):
    trains, window = scenario.settings.trains, scenario.settings.window
    for times in itertools.combinations(range(1, window.steps + 1), trains.count):
        gaps = [(b - a) * window.step_s for a, b in itertools.pairwise(times)]
        if all(trains.min_headway_s <= gap <= trains.max_headway_s for gap in gaps):
            yield times


def optimum(scenario):
    return min((timetable_cost(scenario, times) for times in timetables(scenario)), default=math.inf)


def timetable_cost(scenario, times):
    weights = scenario.settings.objective
    costs = (
        weights.waiting * minutes + weights.subsidy * paid for minutes, paid in outcomes(scenario, times)
    )
    return min(costs, default=math.inf)


def trips_of(demand):
    return tuple(zip(demand.origin.tolist(), demand.destination.tolist(), strict=True))


@cache
def fullest(trips, aboard):
    """The load of the fullest section."""
    sections = range(max(v for _, v in trips))
    return max(sum(n for (u, v), n in zip(trips, aboard, strict=True) if u <= s < v) for s in sections)


@cache
def fair_boardings(share, queue):
    """How many of a queue may board, if at least `share` of it must."""
    return range(math.ceil(Fraction(str(share)) * queue), queue + 1)


@cache
def _left_behind(trips, capacity, fair, booked, queue):
    """Who stays on the platforms, for each way to board one train."""
    return [
        tuple(map(sub, queue, board))
        for board in itertools.product(*map(fair_boardings, fair, queue))
        if fullest(trips, tuple(map(add, board, booked))) <= capacity
    ]


def outcomes(scenario, times, floor=None):
    """For each way to shift passengers that has a plan, the least waiting minutes and the subsidy.

    `floor` is the least revenue as a sum of money, in place of the scenario's share.
    """
    settings, demand = scenario.settings, scenario.demand
    window, policy = settings.window, settings.policy
    trips = trips_of(demand)
    fair = tuple(
        policy.station_fairness.get(scenario.line.stations[u], policy.fairness) for u in demand.origin
    )

    @cache
    def train_met(step):
        return next((i for i, time in enumerate(times) if time > step), None)

    booked, booked_wait = np.zeros((demand.pairs, len(times)), int), 0
    for pair, step in zip(*np.nonzero(demand.reserved), strict=True):
        if train_met(step) is None:
            return
        booked[pair, train_met(step)] += demand.reserved[pair, step]
        booked_wait += demand.reserved[pair, step] * (times[train_met(step)] - step)
    aboard = [tuple(train) for train in booked.T.tolist()]

    @cache
    def detention(train, waiting, arrivals):
        if train == len(times):
            return math.inf if any(waiting) else 0
        queue = tuple(left + new for left, new in zip(waiting, arrivals[0], strict=True))
        if settings.objective.detention == "next_headway":
            headway = times[min(train + 1, len(times) - 1)] - times[train]
        else:
            headway = times[train] - (times[train - 1] if train else 0)
        costs = (
            headway * sum(left) + detention(train + 1, left, arrivals[1:])
            for left in _left_behind(trips, settings.trains.capacity, fair, aboard[train], queue)
        )
        return min(costs, default=math.inf)

    first, last = policy.peak or (window.start, window.end)
    in_peak = [first <= window.start + step * window.step_s < last for step in range(window.steps)]
    pricing = settings.pricing
    level = [(pricing.peak if dear else pricing.off_peak) if pricing else 1 for dear in in_peak]
    if floor is None:
        floor = (
            pricing.revenue_floor * (scenario.fares @ (demand.unreserved + demand.reserved)).sum()
            if pricing
            else 0
        )

    # A state is who meets which train, the subsidy and the fares. It maps to the least first waits.
    booked_fares = float(scenario.fares @ demand.reserved @ level)
    states = {(((0,) * demand.pairs,) * len(times), 0.0, booked_fares): int(booked_wait)}
    for pair, step in np.argwhere(demand.unreserved).tolist():
        choices = [
            to for to in range(step) if in_peak[step] and (step - to) * window.step_s <= policy.max_shift_s
        ]
        fare = float(scenario.fares[pair])
        for _ in range(demand.unreserved[pair, step]):
            following = {}
            for ((met, paid, earned), wait), to in itertools.product(states.items(), [*choices, step]):
                if (train := train_met(to)) is not None:
                    more = [list(row) for row in met]
                    more[train][pair] += 1
                    money = paid + (to != step) * policy.discount * fare, earned + level[to] * fare
                    key = tuple(map(tuple, more)), *(round(amount, 9) for amount in money)
                    following[key] = min(following.get(key, math.inf), wait + times[train] - to)
            states = following
    for (met, paid, earned), wait in states.items():
        affordable = policy.max_subsidy is None or paid <= policy.max_subsidy + 1e-9
        if affordable and (not floor or earned - paid >= floor - 1e-9):
            extra = detention(0, (0,) * demand.pairs, met)
            if extra < math.inf:
                yield (wait + extra) * window.step_s / 60, paid
