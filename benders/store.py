"""Every cut of a run, held once, as rows over the master's variables and the thetas."""

import hashlib
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from benders.conditioning import cut_rows
from benders.program import Array, Program
from benders.solvers import Rows
from benders.subproblem import Cut


class CutStore:
    """Drops duplicates, and finds the cuts that a point violates."""

    def __init__(self, program: Program) -> None:
        """`program` is the master with its thetas."""
        self.counts: Counter[str] = Counter()
        self.width = program.size
        self._program = program
        self._ids: dict[bytes, int] = {}
        self._matrix = sparse.csr_array((0, self.width))
        self._upper = np.zeros(0)

    def __len__(self) -> int:
        return len(self._upper)

    def add(self, cuts: Sequence[Cut], thetas: Sequence[int]) -> Array:
        """Store cuts, each with the column of its theta, and return their ids."""
        if not cuts:
            return np.zeros(0, int)
        matrix, upper = cut_rows(cuts, thetas, self._program)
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


def _coarse(values: Array) -> bytes:
    """The numbers without their last few bits, which are only noise."""
    return (((values + 0.0).view(np.int64) + 2**9) >> 10).tobytes()
