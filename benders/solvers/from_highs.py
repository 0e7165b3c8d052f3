"""Copies a user's highspy model into arrays."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from benders.engine.errors import UsageError
from benders.engine.models.named import Named, limits, unsupported
from benders.engine.models.program import Program


def extract(model: Any) -> Named:
    """A variable or row with no name gets one such as `c3` or `r3`, by its place."""
    if model.getHessianNumNz():
        raise UsageError(unsupported("quadratic terms"))
    if model.getNumLinearObjectives():
        raise UsageError(unsupported("several objectives"))
    lp, kinds = model.getLp(), highspy.HighsVarType
    given = list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_
    if any(kind not in (kinds.kContinuous, kinds.kInteger) for kind in given):
        raise UsageError(unsupported("semicontinuous variables"))
    entries, sign = lp.a_matrix_, -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    form = sparse.csc_array if entries.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    parts = (
        np.array(entries.value_, float),
        np.array(entries.index_, np.int32),
        np.array(entries.start_, np.int32),
    )
    program = Program(
        cost=sign * np.array(lp.col_cost_, float),
        lower=limits(lp.col_lower_),
        upper=limits(lp.col_upper_),
        integer=np.array([kind == kinds.kInteger for kind in given], bool),
        matrix=sparse.csr_array(form(parts, (lp.num_row_, lp.num_col_))),
        row_lower=limits(lp.row_lower_),
        row_upper=limits(lp.row_upper_),
        constant=sign * lp.offset_,
        sign=sign,
    )
    return Named(program, _names(lp.col_names_, lp.num_col_, "c"), _names(lp.row_names_, lp.num_row_, "r"))


def _names(given: list[str], count: int, prefix: str) -> list[str]:
    return [name or f"{prefix}{place}" for place, name in enumerate([*given, *[""] * count][:count])]
