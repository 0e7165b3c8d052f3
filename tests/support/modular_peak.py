"""A synthetic peak on a modular scenario's line."""

from dataclasses import replace

import numpy as np

from benders.scenario import Demand


def with_peak(scenario, overload=1.3, seed=0):
    """The same pairs, with 25 minutes in which the busiest section gets `overload` times what can be run."""
    demand, fleet = scenario.demand, scenario.settings.vehicles
    rates = scenario.arrivals.mean(axis=1)
    sections = range(scenario.line.sections)
    busiest = max(rates[(demand.origin <= k) & (k < demand.destination)].sum() for k in sections)
    most = fleet.max_units * fleet.unit_capacity / scenario.min_headway
    shape = np.interp(np.arange(scenario.steps), [0, 5, 30, 38], [0.7, overload, overload, 0.4])
    counts = np.random.default_rng(seed).poisson(np.outer(rates, shape) * most / busiest)
    return replace(scenario, demand=Demand.of(demand.origin, demand.destination, counts))


def queue_minutes(plan):
    """The longest unbroken time for which passengers whom a vehicle left behind are waiting."""
    longest = run = 0
    for (start, _), (end, _), vehicle in zip(
        plan.dispatches, plan.dispatches[1:], plan.vehicles, strict=False
    ):
        run = run + end - start if vehicle["detained"] >= 1 else 0
        longest = max(longest, run)
    return longest * plan.scenario.step_s / 60
