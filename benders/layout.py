"""A subproblem's linear program in the form that is solved: scaled, and with its capping rows as bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from benders.certificates import Checker, operator
from benders.program import Array, Program
from benders.proving import negligible
from benders.scaling import scaling_of
from benders.tolerances import ROUND_OFF, ROW


class Layout:
    """What the programs share that differ only in their costs and row limits.

    A row such as `flow <= capacity * open`, which caps one variable, becomes that variable's bound.
    That leaves far fewer rows in location and network design models.
    """

    def __init__(self, program: Program) -> None:
        self.columns = linking(program)
        """The master's columns that the programs use."""
        self.scaling = scaling_of(program)
        scaled = self.scaling.apply(program)
        assert scaled.link is not None
        link = scaled.link[:, self.columns]
        self.caps = _capping_rows(scaled)
        self.kept = np.setdiff1d(np.arange(len(scaled.row_lower)), self.caps, assume_unique=True)
        caps = scaled.matrix[self.caps]
        self.capped, self.factor = caps.indices.astype(np.int32), caps.data
        scaled = replace(scaled, constant=0.0, link=None)
        self.core = scaled.only_rows(self.kept) if len(self.caps) else scaled
        """The rows that stay rows, with the first program's costs and limits."""
        self.linked = np.diff(link.indptr)[self.kept] > 0
        self.link: Any = operator(link[self.kept] if len(self.caps) else link)
        self.link_sizes = abs(self.link)
        self.cap_link: Any = operator(sparse.diags_array(-1 / self.factor) @ link[self.caps])
        closed = (np.where(np.isfinite(side), side, 0.0) for side in (self.core.lower, self.core.upper))
        self.sides = [(side, np.abs(side)) for side in closed]
        """The lower and the upper bounds, each with its sizes, and with 0 for an open one."""
        self.checker = Checker(self.core)
        upper = self.core.upper.copy()
        upper[self.capped] = 0.0
        self.checker.set_bounds(self.core.lower, upper)
        slack = ROW * np.minimum(1.0, self.scaling.rows)
        self.slack, self.cap_slack = slack[self.kept], slack[self.caps] / np.abs(self.factor)
        """How far a solution may miss each row."""


class Stack:
    """The scaled costs and row limits of some programs of one layout, a row for each.

    Where all have the same costs or caps, those have a single row.
    """

    def __init__(self, layout: Layout, programs: Sequence[Program]) -> None:
        self.constants = np.array([program.constant for program in programs])
        lower = np.array([program.row_lower for program in programs]) * layout.scaling.rows
        upper = np.array([program.row_upper for program in programs]) * layout.scaling.rows
        self.lower, self.upper = lower[:, layout.kept], upper[:, layout.kept]
        self.caps = _distinct(np.where(layout.factor > 0, upper[:, layout.caps], lower[:, layout.caps]))
        self.caps = self.caps / layout.factor
        self.costs = _distinct(np.array([program.cost for program in programs])) * layout.scaling.units
        self.negligible = negligible(self.costs)
        self.weights = _weights(self.costs, layout.core.cost)
        """The factor on the layout's costs that gives each program's, if there are such factors."""
        varies = (self.lower != layout.core.row_lower) | (self.upper != layout.core.row_upper)
        self.moving = np.flatnonzero(layout.linked | varies.any(axis=0)).astype(np.int32)


def linking(program: Program) -> Array:
    """The master's columns that a subproblem's rows use."""
    assert program.link is not None
    return np.flatnonzero(np.bincount(program.link.indices)).astype(np.int32)


def _distinct(rows: Array) -> Array:
    return rows[:1].copy() if (rows == rows[0]).all() else rows


def _weights(costs: Array, base: Array) -> Array | None:
    if not base.any():
        return None if costs.any() else np.ones(len(costs))
    largest = np.abs(base).argmax()
    weights = costs[:, largest] / base[largest]
    alike = np.abs(costs - weights[:, None] * base) <= ROUND_OFF * np.abs(costs)
    return weights if alike.all() and (weights >= 0).all() else None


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
