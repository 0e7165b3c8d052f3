"""Keeps numbers within the range in which the solvers' fixed tolerances mean something."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from benders.errors import SolverError
from benders.program import Array, Program
from benders.subproblem import Cut

_LARGEST = 1e6
"""A cut is scaled down until no coefficient is above this, as far as its small ones allow."""
_SMALLEST = 2e-9
"""Solvers drop smaller coefficients without making up for them."""
_NOISE = 1e-7
"""A term that can move a cut by less than this is the duals' noise, and can stall the simplex method."""
_ROUND_OFF = 1e-11
"""A smaller coefficient is noise even on a variable with no bounds."""
_EXCESSIVE = 1e4


def cut_rows(cuts: Sequence[Cut], thetas: Sequence[int], program: Program) -> tuple[sparse.csr_array, Array]:
    """Cuts as the rows `matrix @ values <= upper` of a master with thetas, each with its theta's column."""
    count, theta = len(cuts), np.asarray(thetas)
    rows = np.arange(count).repeat([len(cut.columns) for cut in cuts])
    columns = np.concatenate([cut.columns for cut in cuts]).astype(int)
    values = np.concatenate([cut.coefficients for cut in cuts]).astype(float)
    upper = -np.array([cut.constant for cut in cuts], float)
    if not (np.isfinite(values).all() and np.isfinite(upper).all()):
        raise SolverError("a cut holds a number that is not finite")
    bounding = np.array([not cut.feasibility for cut in cuts])
    rows, columns, values = (part[values != 0] for part in (rows, columns, values))
    low, high = program.lower[columns], program.upper[columns]

    # A binary's big-M needs only to switch the cut off. Beyond that, a solver's all-but-zero would do it too.
    floor = np.where(bounding, program.lower[theta], 0.0)
    most = (np.bincount(rows, values * np.where(values > 0, high, low), count) - upper - floor)[rows]
    switch = program.integer[columns] & (low == 0) & (high == 1) & (most > 0)
    clipped = np.where(
        switch & (np.abs(values) > _EXCESSIVE * np.maximum(most, 1.0)), np.copysign(most, values), values
    )
    upper -= np.bincount(rows, np.maximum(values - clipped, 0.0), count)
    values, size = clipped, np.abs(clipped)

    noise = size < np.maximum(_NOISE / np.maximum(high - low, 1.0), _ROUND_OFF)
    largest, smallest = np.ones(count), np.full(count, np.inf)
    np.maximum.at(largest, rows, size)
    np.minimum.at(smallest, rows[~noise], size[~noise])
    scale = np.maximum(
        np.clip(_LARGEST / largest, 1e-6, 1.0), np.minimum(10 * _SMALLEST / smallest, 1e13 / largest)
    )
    # A term that goes makes the cut give way by the least that it could have been.
    drop = noise | (size * scale[rows] < _SMALLEST)
    end = np.where(values > 0, low, high)
    if (drop & ~noise & np.isinf(end)).any():
        raise SolverError("a cut's coefficients lie too far apart for a solver; check the model's scaling")
    upper -= np.bincount(rows[drop], values[drop] * np.where(np.isinf(end), 0.0, end)[drop], count)

    entries = np.append((values * scale[rows])[~drop], -scale[bounding])
    places = np.append(rows[~drop], np.flatnonzero(bounding)), np.append(columns[~drop], theta[bounding])
    return sparse.csr_array((entries, places), (count, program.size)), upper * scale


def cost_scale(cost: Array) -> float:
    """The power of two that lifts tiny costs clear of the tolerances, as far as the large ones allow."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes) or sizes.min() >= 1e-4:
        return 1.0
    return 2.0 ** max(0, math.floor(math.log2(min(1e-2 / sizes.min(), 1e7 / sizes.max()))))


def scaling_warning(programs: Iterable[Program]) -> str | None:
    """A warning if some costs or coefficients are beyond what can be solved with confidence."""
    seen: set[int] = set()
    for program in programs:
        for what, array in (
            ("costs", program.cost),
            ("coefficients", program.matrix),
            ("coefficients", program.link),
        ):
            if array is None or id(array) in seen:
                continue
            seen.add(id(array))
            sizes = np.abs(array if what == "costs" else array.data)
            if not len(sizes := sizes[sizes > 0]):
                continue
            low, high = sizes.min(), sizes.max()
            if (high / low > 1e11) if what == "costs" else (low < 1e-6 or high > 1e6):
                return (
                    f"Warning: the model has {what} from {low:.0e} to {high:.0e}. Solvers work to fixed "
                    "tolerances, so the result may be wrong; choose other units."
                )
    return None
