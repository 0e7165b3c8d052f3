"""Every cut of a run, held once, as rows over the master's variables and the thetas."""

import hashlib
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from benders.errors import SolverError
from benders.program import Array
from benders.solvers import Rows
from benders.subproblem import Cut

_LARGEST = 1e6
"""A row is scaled down until no coefficient is above this, as far as theta's own allows."""
_NEGLIGIBLE = 2e-9
"""Solvers drop smaller coefficients without making up for them."""
_NOISE = 1e-7
"""A term that can move a cut by less than this is the duals' noise, and can stall the simplex method."""


class CutStore:
    """Drops duplicates, and finds the cuts that a point violates."""

    def __init__(self, lower: Array, upper: Array) -> None:
        """`lower` and `upper` bound every column: the master's, then the thetas."""
        self.counts: Counter[str] = Counter()
        self.width = len(lower)
        self._lower, self._top = lower, upper
        self._ids: dict[bytes, int] = {}
        self._matrix = sparse.csr_array((0, len(lower)))
        self._upper = np.zeros(0)

    def __len__(self) -> int:
        return len(self._upper)

    def add(self, cuts: Sequence[Cut], thetas: Sequence[int]) -> Array:
        """Store cuts, each with the column of its theta, and return their ids."""
        if not cuts:
            return np.zeros(0, int)
        matrix, upper = self._as_rows(cuts, thetas)
        values, columns, sides = (
            _coarse(matrix.data),
            matrix.indices.astype(np.int32).tobytes(),
            _coarse(upper),
        )
        starts = matrix.indptr.tolist()
        ids, new = [], []
        for row, cut in enumerate(cuts):
            begin, end = starts[row], starts[row + 1]
            text = values[8 * begin : 8 * end] + columns[4 * begin : 4 * end] + sides[8 * row : 8 * row + 8]
            key = hashlib.blake2b(text, digest_size=16).digest()
            if key not in self._ids:
                self._ids[key] = len(self._ids)
                self.counts[cut.kind] += 1
                new.append(row)
            ids.append(self._ids[key])
        if new:
            self._matrix = sparse.vstack([self._matrix, matrix[new]], format="csr")
            self._upper = np.append(self._upper, upper[new])
        return np.array(ids)

    def excess(self, values: Array) -> Array:
        """By how much a point, thetas included, violates each cut."""
        return self._matrix @ values - self._upper

    def violated(self, values: Array, relative: float = 1e-11) -> Array:
        """The ids of the cuts that a point violates by more than a solver would let pass."""
        return np.flatnonzero(self.excess(values) > 1e-7 + relative * np.abs(self._upper))

    def rows(self, ids: Array) -> Rows:
        """These cuts, for a solver."""
        return Rows(ids, self._matrix[ids], self._upper[ids])

    def _as_rows(self, cuts: Sequence[Cut], thetas: Sequence[int]) -> tuple[sparse.csr_array, Array]:
        count = len(cuts)
        rows = np.arange(count).repeat([len(cut.columns) for cut in cuts])
        columns = np.concatenate([cut.columns for cut in cuts]).astype(int)
        values = np.concatenate([cut.coefficients for cut in cuts]).astype(float)
        upper = -np.array([cut.constant for cut in cuts], float)
        if not (np.isfinite(values).all() and np.isfinite(upper).all()):
            raise SolverError("a cut holds a number that is not finite")
        largest = np.zeros(count)
        np.maximum.at(largest, rows, np.abs(values))
        scale = np.clip(_LARGEST / np.maximum(largest, 1.0), 1e-6, 1.0)
        values, upper = values * scale[rows], upper * scale
        # A negligible term goes, and the cut gives way by the least that the term could have been.
        ends = np.where(values > 0, self._lower[columns], self._top[columns])
        span = np.maximum(self._top[columns] - self._lower[columns], 1.0)
        drop = (np.abs(values) < _NEGLIGIBLE) | (np.abs(values) < _NOISE / span)
        least = values[drop] * np.nan_to_num(ends[drop], posinf=0.0, neginf=0.0)
        upper -= np.bincount(rows[drop], least, count)
        bounding = np.flatnonzero([not cut.feasibility for cut in cuts])
        rows = np.append(rows[~drop], bounding)
        columns = np.append(columns[~drop], np.asarray(thetas)[bounding])
        values = np.append(values[~drop], -scale[bounding])
        return sparse.csr_array((values, (rows, columns)), (count, self.width)), upper


def _coarse(values: Array) -> bytes:
    """The numbers without their last few bits, which are only noise."""
    return (((values + 0.0).view(np.int64) + 2**9) >> 10).tobytes()
