"""One model, split into a master and its independent blocks."""

import fnmatch
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benders.engine.errors import UsageError
from benders.engine.models.named import Named
from benders.engine.models.program import Array, Program
from benders.engine.result import Result
from benders.general.blocks import (
    OWN,
    Blocks,
    find_blocks,
    master_part,
    members,
    merge_tiny,
    part,
    stranded_integers,
)
from benders.general.check import check_objective, check_point
from benders.general.problem import GeneralProblem, counted, extent


class SplitProblem(GeneralProblem):
    """A model and a choice of blocks. With no blocks, it is solved directly."""

    columns = ("variable", "value")

    def __init__(self, model: Named, blocks: Blocks | None = None, remarks: Sequence[str] = ()) -> None:
        self.model, program = model, model.program
        blocks = blocks or Blocks(np.full(program.size, -1), np.full(len(model.rows), -1))
        (rows, own), *rest = members(blocks)
        self._master = master_part(program, rows, own, model.columns)
        self._subproblems = [part(program, rows, columns, own) for rows, columns in rest]
        self._columns = [own, *(columns for _, columns in rest)]
        found = f"Solving a model of {extent([program])} directly."
        if rest:
            found = (
                f"Found a master of {extent([self._master])}, and {counted(len(rest), 'subproblem')} "
                f"with {extent(self._subproblems)}{' in all' if rest[1:] else ''}."
            )
        self.description = " ".join([found, *remarks, *model.notes])
        self.if_unbounded = model.if_unbounded

    def master(self) -> Program:
        return self._master

    def subproblems(self) -> list[Program]:
        return self._subproblems

    def start(self) -> dict[str, float] | None:
        return {
            name: value for name, value in self.model.start.items() if name in self._master.blocks
        } or None

    def whole(self) -> "SplitProblem":
        return SplitProblem(self.model)

    def table(self, result: Result) -> Iterator[tuple[Any, ...]]:
        return ((name, float(result[name])) for name in self.model.columns)

    def _solution(self, result: Result, objective: float) -> Result:
        program, names = self.model.program, self.model.columns
        point = np.empty(program.size)
        parts = [self._master.join(result.values), *(solution[OWN] for solution in result.subproblems)]
        for columns, values in zip(self._columns, parts, strict=True):
            point[columns] = values + 0.0
        check_point(self.model, point)
        check_objective(objective, (program.sign or 1) * np.append(program.cost * point, program.constant))
        named = [{names[at]: point[at] for at in columns.tolist()} for columns in self._columns[1:]]
        return replace(result, values=dict(zip(names, point, strict=True)), subproblems=named)


def split(model: Named, master: Sequence[str] = ()) -> SplitProblem:
    """Decompose round the variables that `master` names, or else the integer ones."""
    program, remarks = model.program, []
    chosen = _matching(model.columns, master) if master else program.integer
    if not chosen.any():
        why = "There is nothing to decompose: no variable is integer, and none was named for the master."
        return SplitProblem(model, None, [why])
    blocks = find_blocks(program, chosen)
    if (stranded := stranded_integers(program, blocks)).any():
        blocks = find_blocks(program, chosen | stranded)
        remarks.append(
            f"Moved {counted(int(stranded.sum()), 'integer variable')} to the master, "
            "as a subproblem with integers can depend only on binary variables."
        )
    if not blocks.total:
        remarks.append("There is nothing to decompose: every row holds only the master's variables.")
    merged = merge_tiny(program, blocks)
    if merged.total < blocks.total:
        remarks.append(f"There are {blocks.total:,} independent blocks, and the tiny ones were merged.")
    return SplitProblem(model, merged, remarks)


def _matching(names: Sequence[str], patterns: Sequence[str]) -> Array:
    """The variables with one of these names, or under one of these patterns. Brackets are plain text."""
    places = {name: place for place, name in enumerate(names)}
    chosen = np.zeros(len(names), bool)
    for pattern in patterns:
        found = [pattern] if pattern in places else fnmatch.filter(names, pattern.replace("[", "[[]"))
        found = found or [name for name in names if name.startswith((f"{pattern}[", f"{pattern}("))]
        found = found or fnmatch.filter(names, pattern)
        if not found:
            raise UsageError(f"no variable matches {pattern!r}, which was named for the master")
        chosen[[places[name] for name in found]] = True
    return chosen
