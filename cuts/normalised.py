"""Normalised feasibility cuts."""

from benders.engine.models.program import Program
from benders.engine.models.subproblem import Subproblem, Wrapper
from benders.engine.part import Part
from benders.engine.recourse.linear import LinearSubproblem


class NormalisedCuts(Part):
    """Take the most violated feasibility cut whose multipliers are at most 1, and not the first ray found.

    It costs a second linear program, which minimises the total violation of the subproblem's rows.
    """

    def wrap(self, subproblem: Subproblem, master: Program) -> Subproblem:
        inner = subproblem
        while isinstance(inner, Wrapper):
            inner = inner.inner
        if isinstance(inner, LinearSubproblem):
            inner.normalised = True
        return subproblem
