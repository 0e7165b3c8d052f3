"""Local branching (Fischetti and Lodi), as a heuristic."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benders.part import Part
from benders.program import Array
from benders.search import Search
from benders.solvers.highs import solve_mip


@dataclass(frozen=True)
class LocalBranching(Part):
    """Search the master, with its cuts, among the solutions that differ from the best in `radius` binaries.

    Each solution found is tried and brings its own cuts, for up to `rounds` rounds of `nodes` nodes.
    """

    radius: int = 4
    rounds: int = 5
    nodes: int = 200

    def find_solutions(self, search: Search, point: Array) -> None:
        binary = search.master.binary
        for _ in range(self.rounds if binary.any() else 0):
            best = search.bounds.point
            if best is None:
                return
            program = search.outer.with_cuts(np.arange(len(search.store)))
            flips = np.zeros((1, program.size))
            flips[0, : len(best)] = binary * (1 - 2 * best)
            near = program.with_rows(sparse.csr_array(flips), -math.inf, self.radius - best[binary].sum())
            found = solve_mip(near, search.clock, nodes=self.nodes)
            if search.outer.worth(found.value) >= search.bounds.target:
                return
            known = len(search.store)
            search.propose(
                np.where(
                    search.master.integer, search.point(found.solution * search.outer.gauge.units), np.nan
                )
            )
            if len(search.store) == known:
                return
