"""Copies a Pyomo, PuLP or linopy model into arrays. None of them is imported unless its model is given."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from benders.engine.errors import UsageError
from benders.engine.models.keys import labels
from benders.engine.models.named import Named, limits, unsupported
from benders.engine.models.program import Program

Terms = Iterable[tuple[Any, float]]
Row = tuple[str, Terms, float | None, float | None]
Column = tuple[str, float | None, float | None, bool]


def from_pyomo(model: Any) -> Named:
    """The active parts of a concrete model. A fixed variable keeps its value."""
    import pyomo.environ as pyo
    from pyomo.repn import generate_standard_repn

    if not model.is_constructed():
        raise UsageError("the Pyomo model is abstract; give it data with create_instance")
    harmless = (
        pyo.Set,
        pyo.RangeSet,
        pyo.SetOf,
        pyo.Param,
        pyo.Expression,
        pyo.Suffix,
        pyo.BuildAction,
        pyo.BuildCheck,
    )
    for component in model.component_objects(active=True):
        if component.ctype not in (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block, *harmless):
            raise UsageError(unsupported(f"components of the kind {component.ctype.__name__}"))
    variables = {id(variable): variable for variable in model.component_data_objects(pyo.Var, active=True)}

    def linear(body: Any, name: str) -> tuple[Terms, float]:
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            raise UsageError(unsupported(f"nonlinear terms, as in {name},"))
        variables.update({id(variable): variable for variable in form.linear_vars})
        return list(zip(map(id, form.linear_vars), form.linear_coefs, strict=True)), float(form.constant)

    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise UsageError(unsupported("several objectives"))
    cost, constant = linear(objectives[0].expr, objectives[0].name) if objectives else ([], 0.0)
    rows: list[Row] = []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        terms, shift = linear(row.body, row.name)
        rows.append((row.name, terms, *_less((row.lb, row.ub), shift)))
    columns: dict[Any, Column] = {}
    for key, variable in variables.items():
        if not (variable.is_integer() or variable.is_continuous()):
            raise UsageError(unsupported(f"domains with gaps, as that of {variable.name},"))
        low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
        columns[key] = variable.name, low, high, variable.is_integer() and not variable.fixed
    return _named(
        columns, rows, cost, constant, -1 if objectives and objectives[0].sense == pyo.maximize else 1
    )


def from_pulp(model: Any) -> Named:
    """A PuLP problem, under the names that PuLP gave."""
    if getattr(model, "sos1", None) or getattr(model, "sos2", None):
        raise UsageError(unsupported("SOS constraints"))
    columns = {id(v): (v.name, v.lowBound, v.upBound, v.cat != "Continuous") for v in model.variables()}
    given = model.constraints() if callable(model.constraints) else model.constraints.values()
    rows: list[Row] = [
        (row.name or f"_C{number}", [(id(v), a) for v, a in row.items()], row.getLb(), row.getUb())
        for number, row in enumerate(given, 1)
    ]
    objective = model.objective
    cost = [] if objective is None else [(id(variable), value) for variable, value in objective.items()]
    return _named(columns, rows, cost, 0.0 if objective is None else objective.constant, model.sense)


def from_linopy(model: Any) -> Named:
    """A linopy model, with names such as `flow[north,3]`."""
    if model.is_quadratic:
        raise UsageError(unsupported("quadratic terms"))
    for kind in ("sos", "semi_continuous"):
        if len(getattr(model.variables, kind, ())):
            raise UsageError(unsupported("SOS constraints and semicontinuous variables"))
    if len(getattr(model.constraints, "indicator", ())):
        raise UsageError(unsupported("indicator constraints"))
    arrays = model.matrices
    if not set(arrays.vtypes) <= set("CBI"):
        raise UsageError(unsupported("variables that are neither continuous nor integer"))
    sign, height = -1 if model.objective.sense == "max" else 1, len(arrays.clabels)
    program = Program(
        cost=sign * np.asarray(arrays.c, float),
        lower=limits(arrays.lb),
        upper=limits(arrays.ub),
        integer=np.asarray(arrays.vtypes) != "C",
        matrix=sparse.csr_array(arrays.A if height else (0, len(arrays.vlabels)), dtype=float),
        row_lower=limits(np.where(arrays.sense == "<", -np.inf, arrays.b)),
        row_upper=limits(np.where(arrays.sense == ">", np.inf, arrays.b)),
        constant=sign * float(model.objective.expression.const.sum()),
        sign=sign,
    )
    return Named(
        program, _labelled(model.variables, arrays.vlabels), _labelled(model.constraints, arrays.clabels)
    )


def _labelled(blocks: Any, order: Iterable[int]) -> list[str]:
    names: dict[int, str] = {}
    for name, block in blocks.items():
        grid = block.labels
        axes = tuple({key: k for k, key in enumerate(grid.get_index(axis))} for axis in grid.dims)
        names.update(zip(grid.values.ravel().tolist(), labels(name, grid.shape, axes), strict=True))
    return [names[label] for label in order]


def _less(sides: tuple[Any, Any], shift: float) -> tuple[float | None, float | None]:
    low, high = (None if side is None else side - shift for side in sides)
    return low, high


def _named(columns: dict[Any, Column], rows: Sequence[Row], cost: Terms, constant: float, sign: int) -> Named:
    places = {key: place for place, key in enumerate(columns)}
    entries = [
        (k, places[key], value)
        for k, terms in enumerate([cost, *(row[1] for row in rows)])
        for key, value in terms
    ]
    at_row, at_column, values = np.array(entries, float).reshape(-1, 3).T
    matrix = sparse.csr_array(
        (values, (at_row.astype(int), at_column.astype(int))), (len(rows) + 1, len(columns))
    )
    matrix.eliminate_zeros()

    def side(items: Iterable[Any], place: int, open_: float) -> Any:
        return limits([open_ if item[place] is None else item[place] for item in items])

    program = Program(
        cost=sign * matrix[[0]].toarray()[0],
        lower=side(columns.values(), 1, -np.inf),
        upper=side(columns.values(), 2, np.inf),
        integer=np.array([column[3] for column in columns.values()], bool),
        matrix=matrix[1:],
        row_lower=side(rows, 2, -np.inf),
        row_upper=side(rows, 3, np.inf),
        constant=sign * constant,
        sign=sign,
    )
    return Named(program, [column[0] for column in columns.values()], [row[0] for row in rows])
