"""Optimality cuts, from the duals of a subproblem's linear program."""

from typing import Any

import numpy as np

from benders.errors import SolverError
from benders.program import Array, Program
from benders.recourse import Recourse, dual_bound
from benders.subproblem import Cut


def tangent_cut(recourse: Recourse, solution: Any, point: Array) -> Cut:
    """The cut that touches the subproblem's value at the point where it was just solved."""
    slope = recourse.slope(solution)
    return Cut(recourse.value - float(slope @ point[recourse.columns]), recourse.columns, slope)


def dual_cut(program: Program, multipliers: Array | None) -> Cut:
    """The cut that any feasible duals prove."""
    if multipliers is not None:
        constant, slope = dual_bound(program, multipliers, program.cost)
        if np.isfinite(constant):
            columns = np.flatnonzero(slope)
            return Cut(constant + program.constant, columns, slope[columns])
    raise SolverError("a subproblem's duals are not feasible; check the model's scaling")
