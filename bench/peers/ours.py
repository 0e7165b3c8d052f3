"""This engine with its defaults. A setting, if there is one, names a method."""

import importlib

import benders
from peers.programs import compiled


class Compiled(benders.Problem):
    """A problem whose models are built already."""

    def __init__(self, problem):
        self.models, self.finish = compiled(problem), problem.finish

    def master(self):
        return self.models.master

    def subproblems(self):
        return self.models.subproblems


def prepare(problem, setting, gap, limit):
    ready, solve = Compiled(problem), benders.solve
    for module in ("gurobipy", "pyscipopt"):  # the peers' imports are not timed either
        importlib.import_module(module)

    def run():
        result = solve(ready, method=setting or "benders", gap=gap, time_limit=limit)
        figures = {"rounds": result.rounds, "subproblem_seconds": result.subproblem_seconds}
        figures |= {
            "gap": result.gap,
            "method": result.method,
            "root_bound": result.root and result.root.bound,
        }
        return {"objective": result.objective, "proved": result.status == "optimal", **figures}

    return run
