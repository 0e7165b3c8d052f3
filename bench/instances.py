"""Lines with the settings of instances A to L of Yang et al., and synthetic demand.

Their counts were never published. Here the busiest section fills 88% of the places of the smallest
fleet that runs on that demand.
"""

from functools import cache

import numpy as np

from benders.scenario import Line, Scenario
from benders.scenario.clock import format_clock
from benders.scenario.synthetic import commuter_demand
from benders.transit.booking import example as batong

# trains, steps, the peak's first step and its length, the longest shift
SETTINGS = {
    "A": (12, 50, 10, 35, 5),
    "B": (12, 50, 10, 35, 15),
    "C": (15, 50, 10, 35, 5),
    "D": (18, 50, 10, 35, 5),
    "E": (22, 50, 25, 20, 5),
    "F": (22, 50, 15, 30, 5),
    "G": (22, 50, 5, 40, 5),
    "H": (6, 19, 4, 15, 20),
    "I": (14, 34, 8, 26, 20),
    "J": (18, 49, 12, 37, 20),
    "K": (24, 59, 14, 45, 20),
    "L": (33, 79, 19, 60, 20),
}


@cache
def instance(name):
    trains, steps, peak, length, shift = SETTINGS[name]
    concept = name <= "G"
    line, capacity, booked = (Line.of(6), 600, 0.5) if concept else (batong.LINE, 2000, 0.3)
    sample = commuter_demand(line, steps, 100_000)
    riders = sample.unreserved.sum(axis=1)
    busiest = max(riders[(sample.origin <= s) & (s < sample.destination)].sum() for s in range(line.sections))
    passengers = round(0.88 * capacity * (12 if concept else trains) * 100_000 / busiest)
    start = 7 * 3600
    settings = {
        "name": name,
        "window": {"start": format_clock(start), "end": format_clock(start + 60 * steps)},
        "trains": {"count": trains, "capacity": capacity, "min_headway_s": 120, "max_headway_s": 360},
        "policy": {
            "fairness": 0.2,
            "discount": 0.2,
            "max_shift_s": 60 * shift,
            "peak": [format_clock(start + 60 * step) for step in (peak, peak + length)],
        },
        "objective": {"subsidy": 10, "detention": "previous_headway" if concept else "next_headway"},
    }
    demand = commuter_demand(line, steps, passengers, booking_ratio=booked)
    fares = 3 if concept else 3 + np.minimum((demand.destination - demand.origin - 1) // 4, 2)
    return Scenario.of(settings, line, demand, fares)
