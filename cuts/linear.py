"""The usual subproblem: a model whose linear relaxation gives the cuts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from benders.clock import Clock
from benders.cuts.feasibility import as_feasibility, elastic, farkas_cut
from benders.cuts.optimality import dual_cut, tangent_cut
from benders.errors import SolverError
from benders.family import Family, families
from benders.program import FEASIBILITY, Array, Program, box_minimum
from benders.recourse import Recourse, linking
from benders.solvers.highs import solve_mip
from benders.subproblem import INFEASIBLE, Cut, Evaluation, Goal, Subproblem


class LinearSubproblem(Subproblem):
    """A linear or mixed-integer model whose rows use the master's variables."""

    program: Program

    def __init__(self, program: Program, normalised: bool = False, family: Family | None = None) -> None:
        """With `normalised`, feasibility cuts come from the least total violation, and not from a ray."""
        self.program, self.normalised, self._family = program, normalised, family
        self.linking = linking(program)
        self.exact = not program.integer.any()
        self._empty = bool(
            (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any()
        )
        self._last: tuple[bytes, Cut, float, Any] | None = None
        self._proven: dict[bytes, Evaluation] = {}

    def floor(self, clock: Clock) -> Cut | None:
        program = self.program
        least = 0.0 if self._empty else box_minimum(program.cost, program.lower, program.upper)
        if least > -math.inf:
            return Cut.flat(least + program.constant)
        assert program.link is not None
        cone = Recourse(program.cone())
        if cone.solve(np.zeros(program.link.shape[1]), clock) != "optimal":
            return None
        return dual_cut(program, cone.multipliers())

    def separate(self, point: Array, clock: Clock) -> list[Cut]:
        return [self._solved(point, clock)[1]]

    def evaluate(self, point: Array, goal: Goal, clock: Clock) -> Evaluation:
        key, _, value, solution = self._solved(point, clock)
        if solution is None:
            return INFEASIBLE
        program = self.program
        values = np.array(solution.col_value)[: program.size]
        if self.exact:
            return Evaluation(value, value, values)
        whole = values[program.integer]
        if (np.abs(whole - np.round(whole)) < 1e-9).all():
            return Evaluation(value, value, program.snap(values))
        known = self._proven.get(key, Evaluation(math.inf, value))
        if known.bound < goal.cutoff and (known.solution is None or not goal.met(known)):
            slack = goal.slack(value) if goal.gap < 1 else 0.0
            found = solve_mip(program.at(point), clock, slack=slack, cutoff=goal.cutoff)
            known = self._proven[key] = Evaluation(found.value, max(found.bound, value), found.solution)
        return known

    def recede(self, direction: Array, clock: Clock) -> list[Cut]:
        if self._empty:
            return [as_feasibility(Cut.flat(1.0))]
        cone = Recourse(self.program.cone())
        if cone.solve(direction, clock) == "optimal":
            return [dual_cut(self.program, cone.multipliers())]
        stretched = elastic(self.program)
        cone = Recourse(stretched.cone())
        cone.solve(direction, clock)
        return [as_feasibility(dual_cut(stretched, cone.multipliers()))]

    @cached_property
    def _recourse(self) -> Recourse:
        return Recourse(self.program)

    @cached_property
    def _violation(self) -> Recourse:
        return Recourse(elastic(self.program))

    def _solved(self, point: Array, clock: Clock) -> tuple[bytes, Cut, float, Any]:
        key = point[self.linking].tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, *self._solve(point, clock)
        return self._last

    def _solve(self, point: Array, clock: Clock) -> tuple[Cut, float, Any]:
        if self._empty:
            return as_feasibility(Cut.flat(1.0)), math.inf, None
        recourse = self._family.recourse(self.program) if self._family else self._recourse
        status = recourse.solve(point, clock)
        if status == "infeasible":
            cut = None if self.normalised else farkas_cut(self.program, recourse.multipliers(ray=True))
            if cut is None or cut.at(point) <= FEASIBILITY:
                cut = self._least_violation(point, clock)
            if cut.at(point) > FEASIBILITY:
                return cut, math.inf, None
            return self._solve_loosely(point, cut.at(point), clock)
        if status != "optimal":
            raise SolverError("a subproblem that is bounded came out unbounded; check its scaling")
        solution = recourse.solution()
        return tangent_cut(recourse, solution, point), recourse.value, solution

    def _solve_loosely(self, point: Array, miss: float, clock: Clock) -> tuple[Cut, float, Any]:
        """Solve at a point that misses by less than the master's tolerance, where no cut could move it."""
        program = self.program
        for give in (max(miss, 0.0) + 1e-9, 2 * FEASIBILITY):
            loose = Recourse(
                replace(program, row_lower=program.row_lower - give, row_upper=program.row_upper + give)
            )
            if loose.solve(point, clock) == "optimal":
                cut = dual_cut(program, loose.multipliers())
                return cut, cut.at(point), loose.solution()
        raise SolverError("could not tell whether a subproblem is feasible; check its scaling")

    def _least_violation(self, point: Array, clock: Clock) -> Cut:
        violation = self._violation
        if violation.solve(point, clock) != "optimal":
            raise SolverError("could not measure how infeasible a subproblem is; check its scaling")
        return as_feasibility(tangent_cut(violation, violation.solution(), point))


def as_subproblems(models: Sequence[Program | Subproblem]) -> list[Subproblem]:
    """Make a subproblem of each plain program."""
    relatives = iter(families([model for model in models if isinstance(model, Program)]))
    return [
        LinearSubproblem(sub, family=next(relatives)) if isinstance(sub, Program) else sub for sub in models
    ]
