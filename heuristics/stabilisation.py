"""In-out stabilisation of the cut loop at the root (Fischetti, Ljubić and Sinnl)."""

import math
from dataclasses import dataclass

import numpy as np

from benders.part import Part
from benders.search import Search
from benders.tolerances import EXACT_GAP

_TRACE = 0.02


@dataclass(frozen=True)
class InOut(Part):
    """Separate between the relaxation's optimum and an interior point that trails it.

    Each round the interior point keeps the share `alpha` of its place, and the cuts are taken at
    the share `lam` of the way from it to the optimum. After `patience` rounds in which the bound
    did not rise, `lam` becomes 1; after as many more, or `rounds` in all, the loop ends.
    """

    alpha: float = 0.5
    lam: float = 0.2
    patience: int = 5
    rounds: int = 2000

    def before_tree(self, search: Search) -> None:
        inner, lam = search.interior, self.lam
        best, stalled = -math.inf, 0
        for _ in range(self.rounds):
            values = search.relax()
            outer = search.point(values)
            bound = search.extended.value(values)
            stalled = 0 if bound > best + self._progress(search, bound) else stalled + 1
            best = max(best, bound)
            if stalled >= self.patience:
                if lam == 1:
                    break
                lam, stalled = 1.0, 0
            inner = self.alpha * inner + (1 - self.alpha) * outer
            between = lam * outer + (1 - lam) * inner
            if search.exact:
                # Traces of earlier points keep a plain subproblem dense, and tell it next to nothing.
                apart = np.abs(between - outer) * search.master.integer
                between = np.where(
                    search.master.integer & (apart < _TRACE * apart.max(initial=0.0)), outer, between
                )
            search.separate(between)
            converged = lam == 1 and not search.violated(values)
            search.find_solutions(outer, now=converged)
            if converged:
                # Evaluating a solution may have refined a subproblem, which then has more to say.
                search.separate(outer)
                if not search.violated(values):
                    break
                lam, stalled = self.lam, 0

    @staticmethod
    def _progress(search: Search, bound: float) -> float:
        """The least rise that counts: a small part of the gap that is left to close."""
        left = min(search.bounds.target - bound, 0.01 * abs(bound))
        return max(1e-3 * left, EXACT_GAP * max(abs(bound), search.outer.gauge.cost))
