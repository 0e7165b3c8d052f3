"""Solves a linear program with very many columns, of which few are of use."""

from dataclasses import replace

import numpy as np

from benders.clock import Clock
from benders.errors import SolverError
from benders.program import Array, Program
from benders.solvers.highs import Lp

_BATCH = 3000


class SiftedLp:
    """Loads a column once its reduced cost calls for it, and a row once a loaded column is in it.

    Columns that are not loaded stay at 0, which must be their lower bound. The first columns
    must keep the program feasible and bounded.
    """

    def __init__(self, program: Program, first: Array) -> None:
        self.program = program
        self.cost, self.upper = program.cost, program.upper
        self.loaded = np.zeros(program.size, bool)
        self.values = self.reduced = np.zeros(program.size)
        self.duals = np.zeros(len(program.row_lower))
        self._by_column = program.matrix.tocsc()
        self._columns = np.flatnonzero(first)
        self._rows = np.flatnonzero((program.row_lower > 0) | (program.row_upper < 0))
        self._rows = np.union1d(self._rows, self._by_column[:, self._columns].indices)
        self.loaded[first] = True
        self._lp = Lp(
            replace(
                program.only(first),
                matrix=program.matrix[self._rows][:, self._columns],
                row_lower=program.row_lower[self._rows],
                row_upper=program.row_upper[self._rows],
            )
        )

    def change(self, cost: Array | None = None, upper: Array | None = None) -> None:
        """Give all columns new costs or upper bounds."""
        places = np.arange(len(self._columns), dtype=np.int32)
        if cost is not None:
            self.cost = cost
            self._lp.set_costs(places, cost[self._columns])
        if upper is not None:
            self.upper = upper
            self._lp.set_bounds(places, self.program.lower[self._columns], upper[self._columns])

    def solve(self, clock: Clock) -> float:
        """Solve to the end and return the optimal value. `values`, `duals` and `reduced` hold the rest."""
        while True:
            if self._lp.solve(clock) != "optimal":
                raise SolverError("a linear program that always has an optimum came out with none")
            solution = self._lp.solution()
            self.duals[self._rows] = solution.row_dual
            self.reduced = self.cost - self._by_column.T @ self.duals
            wanted = np.flatnonzero((self.reduced < -1e-7) & ~self.loaded & (self.upper > 0))
            if not len(wanted):
                self.values = np.zeros(self.program.size)
                self.values[self._columns] = solution.col_value
                return self._lp.objective
            self._load(np.sort(wanted[np.argsort(self.reduced[wanted], kind="stable")[:_BATCH]]))

    def _load(self, columns: Array) -> None:
        program, block = self.program, self._by_column[:, columns]
        rows = np.setdiff1d(block.indices, self._rows)
        self._lp.add_rows(program.matrix[rows][:, :0], program.row_lower[rows], program.row_upper[rows])
        self._rows = np.append(self._rows, rows)
        self._lp.add_columns(
            block[self._rows], self.cost[columns], program.lower[columns], self.upper[columns]
        )
        self._columns = np.append(self._columns, columns)
        self.loaded[columns] = True
