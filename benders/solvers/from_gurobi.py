"""Copies a user's gurobipy model into arrays."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from benders.engine.errors import UsageError
from benders.engine.models.named import Named, limits, unsupported
from benders.engine.models.program import Array, Program

_REFUSED = {
    "NumQNZs": "quadratic terms",
    "NumQConstrs": "quadratic terms",
    "NumSOS": "SOS constraints",
    "NumGenConstrs": "indicator and other general constraints",
    "NumPWLObjVars": "piecewise-linear objectives",
    "NumScenarios": "Gurobi's multiple scenarios",
    "NumNLConstrs": "nonlinear constraints",
    "IsNLP": "nonlinear objectives",
}
_LINEAR = {
    *("NumVars", "NumIntVars", "NumBinVars", "NumConstrs", "NumNZs", "NumObj", "NumObjPasses", "NumStart"),
    *("IsMIP", "IsConvex"),
}
"""The counts and flags that a mixed-integer linear model may have. Any other must be 0."""


def extract(model: Any) -> Named:
    """The model with its pending edits applied, as Gurobi would solve it."""
    import gurobipy as gp

    try:
        model.update()
        _refuse(model)
        return _arrays(model)
    except gp.GurobiError as error:
        raise UsageError(f"the gurobipy model cannot be read: {error}") from None


def _refuse(model: Any) -> None:
    present = _features(model)
    for attribute, feature in _REFUSED.items():
        if attribute in present:
            raise UsageError(unsupported(feature))
    if model.NumObj > 1:
        raise UsageError(unsupported("several objectives"))
    if model.IsMultiObj:
        raise UsageError(
            "the form for several objectives is not supported: use setObjective, not setObjectiveN"
        )
    if unknown := present - _LINEAR:
        raise UsageError(unsupported(f"the features that Gurobi reports as {min(unknown)}"))
    kinds = set(model.getAttr("VType", model.getVars()))
    if kinds & {"S", "N"}:
        raise UsageError(unsupported("semicontinuous variables"))
    if unknown := kinds - {"C", "I", "B"}:
        raise UsageError(unsupported(f"variables of the type {min(unknown)!r}"))
    if unknown := set(model.getAttr("Sense", model.getConstrs())) - {"<", ">", "="}:
        raise UsageError(unsupported(f"rows of the sense {min(unknown)!r}"))


def _features(model: Any) -> set[str]:
    """The counts and flags that are not 0, of all that the installed gurobipy has."""
    import gurobipy as gp

    present = set()
    for attribute in dir(gp.GRB.Attr):
        if re.match("Num[A-Z]|Is[A-Z]|Has[A-Z]", attribute):
            with suppress(AttributeError):  # Some have a value only after a solve.
                if model.getAttr(attribute):
                    present.add(attribute)
    return present


def _arrays(model: Any) -> Named:
    variables, rows, sign = model.getVars(), model.getConstrs(), int(model.ModelSense)

    def read(attribute: str, items: list[Any], kind: Any = float) -> Array:
        return np.array(model.getAttr(attribute, items) if items else [], kind)

    kinds, senses, rhs = read("VType", variables, str), read("Sense", rows, str), limits(read("RHS", rows))
    lower, upper = limits(read("LB", variables)), limits(read("UB", variables))
    matrix = sparse.csr_array(
        model.getA() if rows and variables else (len(rows), len(variables)), dtype=float
    )
    matrix.eliminate_zeros()
    program = Program(
        cost=sign * read("Obj", variables),
        lower=np.where(kinds == "B", np.maximum(lower, 0.0), lower),
        upper=np.where(kinds == "B", np.minimum(upper, 1.0), upper),
        integer=kinds != "C",
        matrix=matrix,
        row_lower=np.where(senses == "<", -np.inf, rhs),
        row_upper=np.where(senses == ">", np.inf, rhs),
        constant=sign * model.ObjCon,
        sign=sign,
    )
    names = read("VarName", variables, object).tolist()
    given = zip(names, read("Start", variables).tolist(), strict=True)
    start = {name: value for name, value in given if abs(value) < 1e100}
    return Named(program, names, read("ConstrName", rows, object).tolist(), start=start)
