"""A subproblem's linear program, kept alive in HiGHS and moved from one master point to the next."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from benders.clock import Clock
from benders.program import Array, Program, box_minimum
from benders.sifting import linear_program

_DENSE = 20_000
"""Up to this many cells, a dense product is faster than a sparse one."""


class Recourse:
    """Solves a program's relaxation at master points, and gives the slope of its value there.

    A row such as `flow <= capacity * open`, which caps one variable, becomes that variable's bound.
    That leaves far fewer rows in location and network design models.
    """

    def __init__(self, program: Program, varying: Array | None = None) -> None:
        """`varying` marks the rows whose limits differ in the programs that it will `adopt`."""
        assert program.link is not None
        self.program = program
        self.columns = linking(program)
        """The master's columns that the program uses."""
        link = program.link[:, self.columns]
        self._caps = _capping_rows(program)
        self._kept = kept = np.setdiff1d(np.arange(len(program.row_lower)), self._caps, assume_unique=True)
        self._lp = linear_program(
            replace(
                program,
                constant=0.0,
                matrix=program.matrix[kept] if len(self._caps) else program.matrix,
                row_lower=program.row_lower[kept],
                row_upper=program.row_upper[kept],
            )
        )
        moves = np.diff(link.indptr) > 0
        self._moving = np.flatnonzero((moves if varying is None else moves | varying)[kept]).astype(np.int32)
        self._moving_rows = kept[self._moving]
        self._row_link, self._row_link_t = _operators(-link[self._moving_rows])
        if len(self._caps):
            caps = program.matrix[self._caps]
            self._capped, self._factor = caps.indices.astype(np.int32), caps.data
            self._cap_link, self._cap_link_t = _operators(
                sparse.diags_array(-1 / caps.data) @ link[self._caps]
            )
            self._lower, self._upper = program.lower[self._capped], program.upper[self._capped]
            self._cap = np.full(len(self._caps), np.nan)
        self._caps_vary = varying is not None and bool(varying[self._caps].any())
        self._crossed: int | None = None
        self._x = b""
        self._caps_stale = True
        self._read_limits(True)

    def adopt(self, program: Program) -> None:
        """Solve from now on this program, which has other costs or row limits."""
        if program is not self.program:
            if program.cost is not self.program.cost:
                self._lp.set_cost(program.cost)
            self.program = program
            self._read_limits(self._caps_vary)

    def solve(self, point: Array, clock: Clock) -> str:
        """Solve at a master point, and return `optimal`, `infeasible` or `unbounded`."""
        x = point[self.columns]
        if (key := x.tobytes()) != self._x:
            self._x, self._shift, self._caps_stale = key, self._row_link @ x, True
        self._crossed = None
        if self._caps_stale and len(self._caps) and not self._move_caps(x):
            return "infeasible"
        self._caps_stale = False
        if len(self._moving):
            self._lp.set_rows(self._moving, self._row_lower + self._shift, self._row_upper + self._shift)
        return self._lp.solve(clock)

    def _read_limits(self, caps_too: bool) -> None:
        lower, upper = self.program.row_lower, self.program.row_upper
        self._row_lower, self._row_upper = lower[self._moving_rows], upper[self._moving_rows]
        if caps_too and len(self._caps):
            self._cap_base = np.where(self._factor > 0, upper[self._caps], lower[self._caps]) / self._factor
            self._caps_stale = True

    @property
    def value(self) -> float:
        """The optimal value."""
        return self._lp.objective + self.program.constant

    def solution(self) -> Any:
        """The optimum, for `slope` and for its `col_value`."""
        return self._lp.solution()

    def slope(self, solution: Any) -> Array:
        """A subgradient of the value in the master's `columns`."""
        slope = self._row_link_t @ np.array(solution.row_dual, float)[self._moving]
        if len(self._caps):
            slope += self._cap_link_t @ self._cap_prices(np.asarray(solution.col_dual, float))
        return slope

    def multipliers(self, ray: bool = False) -> Array | None:
        """A multiplier for each of the program's rows: its dual, or its part in a proof of infeasibility."""
        program = self.program
        full = np.zeros(len(program.row_lower))
        if self._crossed is not None:
            full[self._caps[self._crossed]] = -1 / self._factor[self._crossed]
            return full
        found = self._lp.ray() if ray else np.array(self.solution().row_dual)
        if found is None:
            return None
        full[self._kept] = found
        if len(self._caps):
            reduced = (0.0 if ray else program.cost) - full @ program.matrix
            full[self._caps] = self._cap_prices(reduced) / self._factor
        return full

    def _move_caps(self, x: Array) -> bool:
        cap = self._cap_base + self._cap_link @ x
        short = self._lower - cap
        if short.max() > 1e-7:
            self._crossed = int(short.argmax())
            return False
        moved = np.flatnonzero(cap != self._cap)
        self._cap = cap
        self._lp.set_upper(self._capped[moved], np.clip(cap[moved], self._lower[moved], self._upper[moved]))
        return True

    def _cap_prices(self, reduced: Array) -> Array:
        return np.where(self._cap <= self._upper, np.minimum(reduced[self._capped], 0.0), 0.0)


def linking(program: Program) -> Array:
    """The master's columns that a subproblem's rows use."""
    assert program.link is not None
    return np.flatnonzero(np.bincount(program.link.indices)).astype(np.int32)


def dual_bound(program: Program, multipliers: Array, cost: Array) -> tuple[float, Array]:
    """The constant and the master's coefficients of the bound on `cost @ v` that any row multipliers prove.

    The variables' bounds take part. The constant is minus infinity if the multipliers prove nothing.
    """
    wrong = np.isinf(np.where(multipliers > 0, program.row_lower, program.row_upper))
    multipliers = np.where(wrong, 0.0, multipliers)
    reduced = cost - multipliers @ program.matrix
    noise = 1e-7 * np.abs(multipliers).max(initial=0.0) + 1e-9 * np.abs(cost)
    open_side = np.isinf(np.where(reduced > 0, program.lower, program.upper))
    reduced[open_side & (np.abs(reduced) <= noise)] = 0.0
    constant = box_minimum(multipliers, program.row_lower, program.row_upper)
    return constant + box_minimum(reduced, program.lower, program.upper), -(multipliers @ program.link)


def _capping_rows(program: Program) -> Array:
    """The linked rows that only put an upper bound on one variable, at most one for each variable."""
    assert program.link is not None
    matrix = program.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (np.diff(program.link.indptr) > 0))
    factor = matrix.data[matrix.indptr[rows]]
    has_lower, has_upper = np.isfinite(program.row_lower[rows]), np.isfinite(program.row_upper[rows])
    rows = rows[(has_lower != has_upper) & (factor != 0) & (has_upper == (factor > 0))]
    rows = rows[(program.lower <= program.upper)[matrix.indices[matrix.indptr[rows]]]]
    return rows[np.unique(matrix.indices[matrix.indptr[rows]], return_index=True)[1]]


def _operators(matrix: sparse.csr_array) -> tuple[Any, Any]:
    """A matrix and its transpose, in the form that multiplies fastest."""
    cells = matrix.shape[0] * matrix.shape[1]
    fast = matrix.toarray() if cells <= min(_DENSE, 100 * matrix.nnz) else sparse.csr_array(matrix)
    return fast, fast.T
