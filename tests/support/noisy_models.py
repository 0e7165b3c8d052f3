"""Random models in which zeros are replaced by rounding noise, and their clean twins' answers."""

from dataclasses import replace

import numpy as np
from awkward_models import agreed, flows, general, location, verdict

import benders

FIELDS = ("row_lower", "row_upper", "lower", "upper", "cost", "matrix")
METHODS = ("benders", "direct", "auto")


def with_noise(model, rng, powers=(-18, -14)):
    """The model with noise of either sign in place of some zeros, in one, some or all kinds of number."""
    share = rng.choice([0.1, 0.5, 1.0])
    chosen = [name for name in FIELDS if rng.random() < 0.7] or FIELDS

    def noisy(numbers):
        noise = 10 ** rng.uniform(*powers, numbers.shape) * rng.choice([-1, 1], numbers.shape)
        return np.where((numbers == 0) & (rng.random(numbers.shape) < share), noise, numbers)

    changes = {name: noisy(getattr(model, name).astype(float)) for name in chosen}
    if "matrix" in changes:
        # A subproblem's rows hold only its own variables and the master's.
        changes["matrix"] *= (model.row_owner[:, None] == model.owner) | (model.owner == 0)
    return replace(model, **changes)


def draw(seed, powers=(-18, -14)):
    """A noisy model, and the answer on which HiGHS and SCIP agree for its clean twin, or None."""
    rng = np.random.default_rng([2, seed])
    clean = (general, location, flows)[seed % 3](rng)
    return with_noise(clean, rng, powers), agreed(clean)


def faults(seed, powers=(-18, -14)):
    """What is wrong or undecided on a draw, by each method and master. None if it has no known answer."""
    model, answer = draw(seed, powers)
    if answer is None:
        return None
    found = []
    for method in METHODS:
        for solver in ("gurobi", "scip"):
            options = {"method": method, "solver": solver}
            if method == "benders" and seed % 2:
                options["variant"] = list(benders.VARIANTS)[seed // 2 % 6]
            if (outcome := verdict(model, answer, 1.0, **options)) != "right":
                found.append(f"seed {seed}, {options}: {outcome}")
    return found
