"""Feasibility cuts, from a Farkas ray or from the least violation of a subproblem's rows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from benders.program import Array, Program
from benders.recourse import dual_bound
from benders.subproblem import Cut


def farkas_cut(program: Program, ray: Array | None) -> Cut | None:
    """The cut that a ray proves, in the units of the rows, or None if it proves nothing."""
    if ray is None or not ray.any():
        return None
    constant, slope = dual_bound(program, ray / np.abs(ray).max(), np.zeros(program.size))
    columns = np.flatnonzero(slope)
    return Cut(constant, columns, slope[columns], True, "feasibility") if np.isfinite(constant) else None


def as_feasibility(cut: Cut) -> Cut:
    """A cut on the violation of a subproblem's rows, as the demand that there be none."""
    return replace(cut, feasibility=True, kind="feasibility")


def elastic(program: Program) -> Program:
    """The program that minimises the total violation of this one's rows. It is always feasible."""
    identity = sparse.eye_array(len(program.row_lower), format="csc")
    below, above = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    slacks = sparse.hstack([identity[:, below], -identity[:, above]])
    return program.costless().with_columns(slacks, 1.0, 0.0, np.inf, False)
