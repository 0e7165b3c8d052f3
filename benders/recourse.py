"""Subproblems' linear programs, kept alive in HiGHS and moved from one master point to the next.

A cut is built from the row multipliers alone, once they have passed their check. The solver's own
objective and reduced costs have no part in it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from benders.certificates import inexact, times
from benders.clock import Clock
from benders.errors import Trouble
from benders.layout import Layout, Stack
from benders.program import Array, Program
from benders.proving import meets
from benders.sifting import linear_program
from benders.subproblem import Cut, Evaluation
from benders.tolerances import CERTIFICATE, CLEAR_VIOLATION, LAST_DIGIT, ROUND_OFF, VIOLATION


class Recourse:
    """Solves the relaxations of some programs of one layout in turn, each from the last one's basis."""

    def __init__(self, layout: Layout, programs: Sequence[Program]) -> None:
        self.layout, self.stack = layout, Stack(layout, programs)
        self._lp = linear_program(layout.core)
        self._lower, self._upper = layout.core.lower[layout.capped], layout.core.upper[layout.capped]
        self._cap = np.full(len(layout.caps), np.nan)

    def solve(self, point: Array, clock: Clock, **options: Any) -> "Answers":
        """Solve each program at a master point, with these options of HiGHS."""
        stack, lp = self.stack, self._lp
        answers = Answers(self.layout, stack, point[self.layout.columns])
        lower = np.ascontiguousarray(answers.lower[:, stack.moving])
        upper = np.ascontiguousarray(answers.upper[:, stack.moving])
        crossed = None
        for index in range(len(lower)):
            try:
                if index < len(answers.caps) and len(self._cap):
                    crossed = self._move_caps(answers.caps[index])
                if crossed is not None:
                    answers.cross(index, crossed)
                    continue
                if stack.weights is None and index < len(stack.costs):
                    lp.set_cost(stack.costs[index])
                lp.set_rows(stack.moving, lower[index], upper[index])
                status = lp.solve(clock, **options)
            except Trouble:
                continue
            if status == "optimal":
                answers.solutions[index] = solution = lp.solution()
                answers.multipliers[index], answers.objectives[index] = solution.row_dual, lp.objective
            elif status == "infeasible" and (ray := lp.ray()) is not None:
                answers.multipliers[index], answers.objectives[index] = ray, np.inf
        answers.certify()
        return answers

    def _move_caps(self, cap: Array) -> int | None:
        """Set the caps, or return the place of one that lies below its variable's lower bound."""
        short = self._lower - cap
        if short.max() > VIOLATION:
            return int(short.argmax())
        moved = np.flatnonzero(cap != self._cap)
        self._cap = cap
        bounds = np.clip(cap[moved], self._lower[moved], self._upper[moved])
        self._lp.set_upper(self.layout.capped[moved], bounds)
        return None


class Answers:
    """What a stack's programs came to at one master point. An answer that fails its check is None."""

    def __init__(self, layout: Layout, stack: Stack, x: Array) -> None:
        self.layout, self.stack, self.x = layout, stack, x
        shift, count = layout.link @ x, len(stack.constants)
        self.lower, self.upper = stack.lower - shift, stack.upper - shift
        self.caps = stack.caps + layout.cap_link @ x
        self.multipliers = np.zeros(self.lower.shape)
        self.objectives = np.full(count, np.nan)
        """The solver's: infinite with a ray for the multipliers, and NaN with neither that nor duals."""
        self.solutions: list[Any] = [None] * count
        self.cuts: list[Cut | None] = [None] * count

    def cross(self, index: int, place: int) -> None:
        """Take the proof that a cap lies below its variable's lower bound."""
        layout, row = self.layout, index % len(self.caps)
        unit = np.zeros((1, len(layout.caps)))
        unit[0, place] = -1.0
        least = layout.core.lower[layout.capped[place]]
        slope, short = times(unit, layout.cap_link)[0], least - self.caps[row, place]
        self.cuts[index] = feasibility_cut(least - self.stack.caps[row, place], layout.columns, slope, short)

    def certify(self) -> None:
        """Make a cut of each row of multipliers that is dual feasible, and reaches what the solver claims."""
        layout, stack, x = self.layout, self.stack, self.x
        rays = self.objectives == np.inf
        costs, multipliers, objectives = stack.costs, self.multipliers, np.where(rays, 0.0, self.objectives)
        if stack.weights is not None:
            objectives = objectives * stack.weights
            multipliers = multipliers * np.where(rays, 1.0, stack.weights)[:, None]
        if rays.any():
            costs = costs * ~rays[:, None]
            largest = np.abs(multipliers).max(axis=1, initial=np.finfo(float).tiny)
            multipliers = multipliers / np.where(rays, largest, 1.0)[:, None]
        rows, reduced, passed = layout.checker.many_duals(multipliers, costs)
        constants, slopes, sizes = self._affine(rows, reduced)
        constants -= LAST_DIGIT * sizes
        values, sizes = constants + slopes @ x, sizes + np.abs(slopes) @ np.abs(x)
        tight = meets(values, objectives, sizes, stack.negligible)
        passed &= np.where(rays, values > VIOLATION + CERTIFICATE * sizes, tight)
        offsets, columns = (constants + stack.constants).tolist(), layout.columns
        for index in np.flatnonzero(passed & ~rays).tolist():
            self.cuts[index] = Cut(offsets[index], columns, slopes[index])
        for index in np.flatnonzero(passed & rays).tolist():
            self.cuts[index] = feasibility_cut(constants[index], columns, slopes[index], values[index])

    def evaluation(self, index: int) -> Evaluation | None:
        """A feasible program's solution, if it keeps to the rows and costs what its cut says."""
        values, costs, passed = self._primal
        return Evaluation(costs[index], costs[index], values[index]) if passed[index] else None

    def _affine(self, rows: Array, reduced: Array) -> tuple[Array, Array, Array]:
        """The constants and slopes of the bounds that duals prove, and the sizes of the constants' terms."""
        layout, stack, core = self.layout, self.stack, self.layout.core
        terms = rows * np.where(rows > 0, stack.lower, np.where(rows < 0, stack.upper, 0.0))
        constants, sizes = terms.sum(axis=1), np.abs(terms).sum(axis=1)
        slopes = -times(rows, layout.link)
        slopes[np.abs(slopes) <= ROUND_OFF / 100 * times(np.abs(rows), layout.link_sizes)] = 0.0
        up, down = np.maximum(reduced, 0.0), np.minimum(reduced, 0.0)
        if len(layout.caps):
            below = down[:, layout.capped]
            prices = below * (self.caps <= core.upper[layout.capped])
            down[:, layout.capped] = below - prices
            slopes += times(prices, layout.cap_link)
            terms = prices * stack.caps
            constants, sizes = constants + terms.sum(axis=1), sizes + np.abs(terms).sum(axis=1)
        for prices, (side, size) in zip((up, down), layout.sides, strict=True):
            constants, sizes = constants + prices @ side, sizes + np.abs(prices @ size)
        return constants, np.ascontiguousarray(slopes), sizes

    @cached_property
    def _primal(self) -> tuple[Array, list[float], list[bool]]:
        layout, stack, core = self.layout, self.stack, self.layout.core
        values = np.zeros((len(self.solutions), core.size))
        for index, solution in enumerate(self.solutions):
            if solution is not None:
                values[index] = solution.col_value[: core.size]
        fuzz, passed = CERTIFICATE * inexact(self.x), np.ones(len(values), bool)
        if len(layout.caps):
            values[:, layout.capped] = np.minimum(values[:, layout.capped], self.caps)
            passed &= (core.lower[layout.capped] - self.caps <= layout.cap_slack).all(axis=1)
        values = np.clip(values, core.lower, core.upper)
        slack = layout.slack + layout.link_sizes @ fuzz
        passed &= layout.checker.keep_to(values, self.lower, self.upper, slack)
        terms = values * stack.costs
        costs = terms.sum(axis=1)
        claimed = self.objectives * (1.0 if stack.weights is None else stack.weights.clip(min=ROUND_OFF**2))
        passed &= meets(claimed, costs, np.abs(terms).sum(axis=1))
        return values * layout.scaling.units, (costs + stack.constants).tolist(), passed.tolist()


def feasibility_cut(constant: float, columns: Array, slope: Array, violation: float) -> Cut:
    """The cut of a Farkas proof, magnified if need be until no solver would let its point pass."""
    factor = 1.0
    while 0 < factor * violation < CLEAR_VIOLATION:
        factor *= 32
    return Cut(float(factor * constant), columns, factor * slope, True, "feasibility")
