"""Checks a solution against the model as it was given, whatever the decomposition made of it."""

from collections.abc import Sequence

import numpy as np

from benders.errors import SolverError
from benders.named import Named
from benders.program import Array

ABSOLUTE = 1e-5
RELATIVE = 1e-6
"""A share of the size of the terms, which is allowed on top of `ABSOLUTE`."""


def check_point(model: Named, point: Array, master: Array | None = None, where: str = "") -> None:
    """Raise `SolverError` if the point breaks a bound, a row or a whole number."""
    program = model.program
    activity, size = program.matrix @ point, abs(program.matrix) @ np.abs(point)
    if program.link is not None and master is not None:
        activity, size = activity + program.link @ master, size + abs(program.link) @ np.abs(master)
    outside = np.maximum(program.lower - point, point - program.upper)
    _check("the bounds of", model.columns, outside, np.abs(point), where)
    fraction = np.where(program.integer, np.abs(point - np.round(point)), 0.0)
    _check("the integrality of", model.columns, fraction, 0.0, where)
    beyond = np.maximum(program.row_lower - activity, activity - program.row_upper)
    _check("row", model.rows, beyond, size, where)


def check_objective(claimed: float, terms: Array) -> None:
    """Raise `SolverError` unless the objective's terms add up to the value claimed."""
    total = float(terms.sum())
    if not abs(total - claimed) <= ABSOLUTE + RELATIVE * np.abs(terms).sum():
        raise SolverError(
            f"the solution's objective is {total:.10g}, not the {claimed:.10g} that was reported"
        )


def _check(what: str, names: Sequence[str], miss: Array, size: Array | float, where: str) -> None:
    broken = ~(miss <= ABSOLUTE + RELATIVE * size)
    if broken.any():
        at = int(broken.argmax())
        raise SolverError(
            f"the solution breaks {what} {names[at]!r}{where} by {miss[at]:.3g}; check the model's scaling"
        )
