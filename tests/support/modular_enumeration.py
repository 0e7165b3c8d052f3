"""Small modular scenarios, and their optimum by trying every schedule in exact fractions."""

from fractions import Fraction

import numpy as np

from benders.scenario import Demand, Line
from benders.transit.modular.scenario import ModularScenario


def built(counts, origin, destination, waiting=0.11, **vehicles):
    """A scenario from passengers by pair and minute."""
    settings = {
        "window": {"start": "07:00", "end": f"07:{len(counts[0]):02}"},
        "vehicles": {"fixed_cost": 2.0, "variable_cost": 0.4, "cost_exponent": 0.5} | vehicles,
        "objective": {"waiting": waiting},
    }
    return ModularScenario.of(
        settings, Line.of(int(max(destination)) + 1), Demand.of(origin, destination, counts)
    )


def small_case(seed):
    """A crowded line that is often short of units."""
    random = np.random.default_rng(seed)
    stations, steps, longest = (int(random.integers(*span)) for span in ((3, 6), (4, 8), (2, 4)))
    headway, capacity = int(random.integers(1, 3)), int(random.integers(5, 12))
    origin, destination = np.triu_indices(stations, k=1)
    weights = random.random((len(origin), steps)) ** 4 * np.linspace(1, random.uniform(0, 0.6), steps)
    busiest = max(weights[(origin <= k) & (k < destination)].sum() for k in range(stations - 1))
    counts = random.poisson(
        weights / busiest * random.uniform(0.3, 0.7) * capacity * longest * steps / headway
    )
    counts[0, 0] += 1
    return built(
        counts,
        origin,
        destination,
        waiting=float(random.choice([0.0, 0.02, 0.11, 0.11, 1.0])),
        units=int(random.integers(longest, 3 * longest + 1)),
        unit_capacity=capacity,
        max_units=longest,
        min_headway_s=60 * headway - int(random.choice([0, 20])),
        cycle_s=60 * int(random.integers(1, 6)) - int(random.choice([0, 20])),
        cost_exponent=float(random.choice([0.5, 0.5, 1.0, 1.5])),
    )


def all_plans(scenario):
    """The cost of every schedule that keeps the rules, by its units in each step."""
    fleet, demand, step_s = scenario.settings.vehicles, scenario.demand, scenario.settings.window.step_s
    price, found = scenario.settings.objective.waiting * step_s / 60, {}
    arriving = [[{} for _ in scenario.line.stations] for _ in range(scenario.steps)]
    for pair, step in np.argwhere(demand.unreserved):
        arriving[step][demand.origin[pair]][int(demand.destination[pair])] = int(
            demand.unreserved[pair, step]
        )

    def extend(schedule, queues, cost):
        now = len(schedule)
        if now == scenario.steps:
            if not any(queues):
                found[schedule] = cost
            return
        queues = [
            [*queue, group] if group else queue for queue, group in zip(queues, arriving[now], strict=True)
        ]
        ago = [((now - step) * step_s, units) for step, units in enumerate(schedule) if units]
        free = fleet.units - sum(units for seconds, units in ago if seconds < fleet.cycle_s)
        too_soon = any(seconds < fleet.min_headway_s for seconds, _ in ago)
        for units in range(1 if too_soon else min(free, fleet.max_units) + 1):
            places = units * fleet.unit_capacity
            left = _boarded(queues, places) if units else queues
            paid = units and fleet.fixed_cost + fleet.variable_cost * places**fleet.cost_exponent
            waiting = sum(sum(group.values()) for queue in left for group in queue)
            extend((*schedule, units), left, cost + paid + price * float(waiting))

    extend((), [[] for _ in scenario.line.stations], 0.0)
    return found


def _boarded(queues, places):
    aboard, left = [0] * len(queues), []
    for station, queue in enumerate(queues):
        left.append([])
        for group in queue:
            room, size = places - sum(aboard[station + 1 :]), sum(group.values())
            if room == 0:
                left[-1].append(group)
                continue
            share = 1 if size <= room else Fraction(room, size)
            for destination, count in group.items():
                aboard[destination] += share * count
            if share < 1:
                left[-1].append({destination: (1 - share) * count for destination, count in group.items()})
    return left
