"""The master's linear relaxation, kept by the engine for the cut loops outside the tree."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benders.clock import Clock
from benders.errors import SolverError
from benders.program import Array, Program
from benders.solvers.highs import Lp
from benders.store import CutStore


class Relaxation:
    """Solves the master with its cuts, loading each from the store only once it is violated."""

    def __init__(self, program: Program, store: CutStore, permanent: Array) -> None:
        """`program` may have columns of its own after the thetas."""
        self.program, self.store = program, store
        self.loaded = np.zeros(0, int)
        """The ids of the cuts that are rows now."""
        self.patience: int | None = None
        """After this many solves in which it was slack, a cut goes back to the store."""
        self._idle = np.zeros(0, int)
        self._permanent = len(permanent)
        self._lp = Lp(program)
        self._load(permanent)

    def solve(self, clock: Clock) -> Array | None:
        """The optimal values of the master's variables and the thetas, or None if there are none."""
        while True:
            status = self._lp.solve(clock)
            if status == "infeasible":
                return None
            if status == "unbounded":
                raise SolverError("the master's relaxation is unbounded for all its cuts; check the scaling")
            values = self._lp.values()
            known = values[: self.store.width]
            missing = np.setdiff1d(self.store.violated(known), self.loaded, assume_unique=True)
            if not len(missing):
                self._age(known)
                return values
            self._load(missing)

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        """Change the limits of some of the program's own rows."""
        self._lp.set_rows(rows.astype(np.int32), lower, upper)

    @contextmanager
    def fixing(self, columns: Array, values: Array) -> Iterator[None]:
        """Hold some of the master's variables at these values for a while."""
        columns = columns.astype(np.int32)
        self._lp.set_bounds(columns, values, values)
        try:
            yield
        finally:
            self._lp.set_bounds(columns, self.program.lower[columns], self.program.upper[columns])

    def _load(self, ids: Array) -> None:
        if len(ids):
            rows = self.store.rows(ids)
            self._lp.add_rows(rows.matrix, np.full(len(ids), -np.inf), rows.upper)
            self.loaded = np.append(self.loaded, ids)
            self._idle = np.append(self._idle, np.zeros(len(ids), int))

    def _age(self, values: Array) -> None:
        if self.patience is None:
            return
        slack = self.store.excess(values)[self.loaded] < -1e-6
        self._idle = np.where(slack, self._idle + 1, 0)
        old = self._idle >= self.patience
        old[: self._permanent] = False
        if old.any():
            self._lp.delete_rows(len(self.program.row_lower) + np.flatnonzero(old))
            self.loaded, self._idle = self.loaded[~old], self._idle[~old]
