"""Removes the rounding errors that arithmetic leaves in a model's numbers, such as 0.1 + 0.2 - 0.3 for 0.

A solver overlooks them, as they are far below its tolerances. The engine chooses its own units, and would
magnify them until they counted. So a tiny number becomes 0, unless the model shows that its units are tiny.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from benders.engine.models.program import Array, Program
from benders.engine.models.scaling import scaling_of
from benders.engine.models.structure import entry_rows
from benders.engine.tolerances import FEASIBILITY, LAST_DIGIT, NOISE, SURE_NOISE

_COST_SHARE = 1e-11
"""Costs have no natural unit, so a tiny cost is noise only if it is below this share of the largest."""
_UNLIKELY = 1e-3
"""A scenario's costs are weighted by its probability. Below this one, they are expected to be small."""
_AT_ONCE = 1000
"""So many programs are searched as one, which is far faster than searching each."""
_VECTORS = ("lower", "upper", "row_lower", "row_upper", "cost")


def without_noise(
    programs: Sequence[Program], probabilities: Sequence[float] | None = None
) -> tuple[list[Program], list[str]]:
    """A master and its subproblems without their rounding errors, and a note if there were any.

    A number next to 0 becomes 0, an integer's bound next to a whole number becomes that number, and limits
    that cross by next to nothing become equal. `probabilities` are those by which each program's costs
    are weighted, with 0 where there is none.
    """
    chunks = (programs[first : first + _AT_ONCE] for first in range(0, len(programs), _AT_ONCE))
    if not any(map(_may_be_noisy, chunks)):
        return list(programs), []
    master = programs[0]
    quantity = max(_largest_quantity(program, master) for program in programs)
    cleaned = [_with_clean_rows(program, master, quantity) for program in programs]
    cleaned = _with_clean_costs(cleaned, probabilities or [0.0] * len(programs))
    moves = np.concatenate([_moves(old, new) for old, new in zip(programs, cleaned, strict=True)])
    if not len(moves):
        return list(programs), []
    count = "1 number" if len(moves) == 1 else f"{len(moves):,} numbers"
    return cleaned, [f"Removed rounding noise of up to {moves.max():.1e} from {count} of the model."]


def _may_be_noisy(programs: Sequence[Program]) -> bool:
    lower, upper, row_lower, row_upper, cost, integer = (
        np.concatenate([getattr(program, name) for program in programs]) for name in (*_VECTORS, "integer")
    )
    matrices = {id(matrix): matrix for program in programs for matrix in _matrices(program)}
    entries = np.concatenate([matrix.data for matrix in matrices.values()])
    if any(_is_tiny(numbers).any() for numbers in (lower, upper, row_lower, row_upper, cost, entries)):
        return True
    bounds = np.append(lower[integer], upper[integer])
    return bool((bounds != np.round(bounds)).any() or (lower > upper).any() or (row_lower > row_upper).any())


def _largest_quantity(program: Program, master: Program) -> float:
    """The largest limit, bound or integer's coefficient that tells the size of the continuous variables."""
    columns = list(zip(_matrices(program), (program, master), strict=False))
    weights = [abs(matrix) @ ~owner.integer for matrix, owner in columns]
    continuous_rows = np.sum(weights, axis=0) > SURE_NOISE
    numbers = [program.row_lower[continuous_rows], program.row_upper[continuous_rows]]
    numbers += [program.lower[~program.integer], program.upper[~program.integer]]
    for matrix, owner in columns:
        numbers.append(matrix.data[continuous_rows[entry_rows(matrix)] & owner.integer[matrix.indices]])
    sizes = np.abs(np.concatenate(numbers))
    return float(sizes[sizes < np.inf].max(initial=0.0))


def _with_clean_rows(program: Program, master: Program, quantity: float) -> Program:
    """A program without noise in its bounds, limits and coefficients."""
    row_sizes = np.zeros(len(program.row_lower))
    for matrix in _matrices(program):
        np.maximum.at(row_sizes, entry_rows(matrix), np.abs(matrix.data))
    # In a row of small coefficients, or a model of small quantities, noise is smaller too.
    row_units = np.where(row_sizes > SURE_NOISE, np.minimum(row_sizes, 1.0), 1.0)
    unit = min(quantity, 1.0) if quantity > SURE_NOISE else 1.0

    lower, upper = _uncrossed(
        _clean_bounds(program.lower, program.integer, unit),
        _clean_bounds(program.upper, program.integer, unit),
        unit,
    )
    least_limits = NOISE * np.minimum(row_units, unit)
    row_lower, row_upper = _uncrossed(
        _wiped(program.row_lower, least_limits), _wiped(program.row_upper, least_limits), unit
    )
    matrix = _clean_entries(program.matrix, program, row_units * unit, quantity)
    link = program.link
    if link is not None:
        link = _clean_entries(link, master, row_units * unit, quantity)
    return replace(
        program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, matrix=matrix, link=link
    )


def _clean_bounds(bounds: Array, integer: Array, unit: float) -> Array:
    whole = np.round(bounds)
    nearly_whole = integer & np.isclose(bounds, whole, rtol=0, atol=FEASIBILITY / 2)
    return np.where(nearly_whole, whole + 0.0, _wiped(bounds, NOISE * unit))


def _uncrossed(lower: Array, upper: Array, unit: float) -> tuple[Array, Array]:
    """The limits, with each lower one that passes its upper one by a rounding error brought back to it."""
    crossed = np.flatnonzero(lower > upper)
    size = np.maximum(np.abs(lower[crossed]), np.abs(upper[crossed]))
    allowed = FEASIBILITY / 2 * np.clip(size, unit, 1.0) + 10 * LAST_DIGIT * size
    slight = crossed[lower[crossed] - upper[crossed] <= allowed]
    lower = lower.copy()
    lower[slight] = upper[slight]
    return lower, upper


def _clean_entries(
    matrix: sparse.csr_array, owner: Program, row_units: Array, quantity: float
) -> sparse.csr_array:
    """A matrix without the tiny coefficients whose variables, those of `owner`, are not huge in return."""
    if not _is_tiny(matrix.data).any():
        return matrix
    reach = np.maximum(np.abs(owner.lower), np.abs(owner.upper))
    reach = np.where(reach < np.inf, reach, quantity).clip(min=1.0)
    # A continuous variable whose coefficients are all small is in small units.
    column_sizes = owner.integer.astype(float)
    np.maximum.at(column_sizes, matrix.indices, np.abs(matrix.data))
    by_column = np.minimum(NOISE * np.minimum(column_sizes, 1.0), FEASIBILITY / reach)
    least = row_units[entry_rows(matrix)] * by_column[matrix.indices]
    matrix = matrix.copy()
    matrix.data = _wiped(matrix.data, least)
    matrix.eliminate_zeros()
    return matrix


def _with_clean_costs(programs: list[Program], probabilities: Sequence[float]) -> list[Program]:
    """The programs without the tiny costs that stay tiny beside the others when the variables are scaled."""
    if not any(_is_tiny(program.cost).any() for program in programs):
        return programs
    if all(np.abs(program.cost).max(initial=0.0) <= SURE_NOISE / 5 for program in programs):
        return [replace(program, cost=np.zeros(program.size)) for program in programs]
    kinds = {id(program.matrix): program for program in programs}
    units = {key: scaling_of(program, whole=True).units for key, program in kinds.items()}
    scaled = [np.abs(program.cost) * units[id(program.matrix)] for program in programs]
    largest = max(sizes.max(initial=0.0) for sizes in scaled)
    cleaned = []
    for program, sizes, probability in zip(programs, scaled, probabilities, strict=True):
        weight = min(1.0, probability / _UNLIKELY) or 1.0
        noise = _is_tiny(program.cost / weight) & (sizes <= weight * _COST_SHARE * largest)
        cleaned.append(replace(program, cost=np.where(noise, 0.0, program.cost)))
    return cleaned


def _moves(old: Program, new: Program) -> Array:
    """How far each number that changed has moved."""
    moves = []
    for name in _VECTORS:
        before = getattr(old, name)
        after = getattr(new, name)
        changed = before != after
        moves.append(after[changed] - before[changed])
    for before, after in zip(_matrices(old), _matrices(new), strict=True):
        if after is not before:
            moves.append((after - before).data)
    return np.abs(np.concatenate(moves))


def _matrices(program: Program) -> list[sparse.csr_array]:
    return [program.matrix] if program.link is None else [program.matrix, program.link]


def _is_tiny(numbers: Array) -> Array:
    return (np.abs(numbers) <= NOISE) & (numbers != 0)


def _wiped(numbers: Array, least: Array | float) -> Array:
    return np.where(np.abs(numbers) <= np.maximum(least, SURE_NOISE), 0.0, numbers)
