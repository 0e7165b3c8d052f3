"""Finds a point well inside a master's relaxation."""

from dataclasses import replace

import numpy as np

from benders.clock import Clock
from benders.program import Array, Program
from benders.solvers.highs import Lp

_PUSHES = 4


def find_interior(master: Program, near: Array, clock: Clock) -> Array:
    """The mean of a few points that each lift as many variables as they can off their lower bounds.

    `near` is any point of the relaxation, and sets the scale of the variables with no bounds.
    High values come first because they open capacity, so that subproblems tend to be feasible there.
    """
    reach = 2 * np.abs(near) + 1
    lower = np.where(np.isfinite(master.lower), master.lower, near - reach)
    upper = np.where(np.isfinite(master.upper), master.upper, near + reach)
    width = np.maximum(upper - lower, 1e-6)
    lp = Lp(replace(master.costless(), lower=lower, upper=upper))
    columns = np.arange(master.size, dtype=np.int32)
    points = [near]
    lifted = np.zeros(master.size)
    for _ in range(_PUSHES):
        lp.set_costs(columns, -1 / width / (1 + 10 * lifted))
        if lp.solve(clock) != "optimal":
            break
        points.append(lp.values())
        lifted += (points[-1] - lower) / width
    return np.mean(points, axis=0)
