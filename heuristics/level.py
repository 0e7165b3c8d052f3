"""The level method of Lemaréchal, Nemirovskii and Nesterov."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benders.part import Part
from benders.program import Program
from benders.relaxation import Relaxation
from benders.search import Search


@dataclass(frozen=True)
class Level(Part):
    """Stabilise a master with no integer variable.

    Each round separates the point nearest to the best solution, in the 1-norm, that the cuts price
    at the share `level` of the way from the bound to that solution.
    """

    level: float = 0.3
    rounds: int = 2000

    def before_tree(self, search: Search) -> None:
        if search.master.integer.any():
            return
        bounds, outer, size = search.bounds, search.outer, search.master.size
        moving, gauge = len(search.master.row_lower) + np.arange(size + 1), None
        for _ in range(self.rounds):
            values = search.relax()
            if bounds.point is not None:
                if gauge is not outer.gauge:
                    gauge = outer.gauge
                    projection = Relaxation(
                        _projection(outer.scaled, size), outer.store, outer.in_use, outer.patience
                    )
                level = bounds.lower + self.level * (bounds.upper - bounds.lower) - search.master.constant
                centre = bounds.point / outer.gauge.master.units
                projection.set_rows(
                    moving, np.append(centre, -math.inf), np.append(centre, level / outer.gauge.cost)
                )
                proof = projection.solve(search.clock)
                if proof.status != "optimal":
                    return
                values = proof.values[:size] * outer.gauge.master.units
            before = len(search.store), bounds.upper
            search.separate(search.point(values))
            if before == (len(search.store), bounds.upper):
                return


def _projection(extended: Program, size: int) -> Program:
    """Minimise the distance from a centre. The last rows hold that centre, and then the level."""
    rows, identity = len(extended.row_lower), sparse.eye_array(size)
    program = extended.costless().with_columns(sparse.csr_array((rows, 2 * size)), 1.0, 0.0, math.inf, False)
    distance = sparse.hstack([sparse.eye_array(size, extended.size), identity, -identity], format="csr")
    cost = sparse.csr_array(np.append(extended.cost, np.zeros(2 * size))[None])
    return program.with_rows(distance, 0.0, 0.0).with_rows(cost, -math.inf, math.inf)
