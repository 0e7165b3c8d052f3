"""Small random two-stage models with every kind of bound and row, and their undecomposed answers."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import benders


class RandomProblem(benders.Problem):
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        kind = rng.choice(["integer", "mixed", "continuous", "whole recourse"], p=[0.35, 0.3, 0.15, 0.2])
        sizes = [int(rng.integers(1, 6)), *rng.integers(1, 5, rng.integers(1, 4))]
        self.owner = np.arange(len(sizes)).repeat(sizes)
        count, top = len(self.owner), self.owner == 0
        self.lower = rng.choice([0, 0, 0, 0, -3, 1, -np.inf], count)
        self.upper = np.maximum(self.lower, 0) + rng.choice([0, 1, 1, 4, 9, 9, np.inf, np.inf], count)
        self.integer = top & (rng.random(count) < {"mixed": 0.5, "continuous": 0}.get(kind, 1))
        if kind == "whole recourse":
            self.lower[top], self.upper[top] = 0, 1
            self.integer = top | (rng.random(count) < 0.6)
        # No branch-and-bound is sure to end on integers with no bounds, so few have none, on one side only.
        self.lower[self.integer] = np.maximum(self.lower[self.integer], -6)
        endless = np.flatnonzero(self.integer & np.isinf(self.upper))
        self.upper[endless[int(kind != "whole recourse") :]] = 12
        self.cost = rng.integers(-6, 10, count) / rng.choice([1, 1, 4])
        self.constants, self.sign = rng.integers(-20, 20, len(sizes)), rng.choice([1, -1])

        self.row_owner = np.arange(len(sizes)).repeat(
            [rng.integers(0, 3), *rng.integers(1, 5, len(sizes) - 1)]
        )
        shape = len(self.row_owner), count
        allowed = (self.row_owner[:, None] == self.owner) | top
        self.matrix = rng.integers(-5, 6, shape) * (rng.random(shape) < 0.65) * allowed
        # Most rows hold near one point, so that most models are feasible.
        near = self.matrix @ np.clip(rng.integers(-2, 5, count), self.lower, self.upper)
        near += rng.choice([0, 0, 0, 0, 0, 0, 0, 0, 0.5, -7], len(near))
        style = rng.choice(["<=", ">=", "==", "range"], len(near), p=[0.35, 0.35, 0.1, 0.2])
        self.row_lower = np.where(
            style == "<=", -np.inf, near - rng.integers(0, 4, len(near)) * (style != "==")
        )
        self.row_upper = np.where(
            style == ">=", np.inf, near + rng.integers(0, 4, len(near)) * (style != "==")
        )

    def stage(self, index):
        model, own, rows = benders.Model(), self.owner == index, self.row_owner == index
        domain = {"lower": self.lower[own], "upper": self.upper[own], "integer": self.integer[own]}
        variables = model.variables("y" if index else "x", own.sum(), **domain)
        activity = self.matrix[rows][:, own] @ variables
        if index:
            activity += self.matrix[rows][:, self.owner == 0] @ model.link("x", (self.owner == 0).sum())
        model.add(activity.between(self.row_lower[rows], self.row_upper[rows]))
        objective = self.cost[own] @ variables + self.constants[index]
        model.minimize(objective) if self.sign > 0 else model.maximize(-objective)
        return model

    def master(self):
        return self.stage(0)

    def subproblems(self):
        return [self.stage(index) for index in range(1, len(self.constants))]

    def answer(self):
        """`infeasible`, `unbounded` or the optimum. Each solve is bounded, so no verdict is ambiguous."""

        def solve(cost, integer, lower, upper, row_lower, row_upper):
            rows = LinearConstraint(self.matrix, row_lower, row_upper)
            options = {"mip_rel_gap": 0, "presolve": False}
            found = milp(
                cost, constraints=rows, integrality=integer, bounds=Bounds(lower, upper), options=options
            )
            assert found.status in (0, 2)
            return found.fun

        sides = self.lower, self.upper, self.row_lower, self.row_upper
        if solve(0 * self.cost, self.integer, *sides) is None:
            return "infeasible"
        cone = [np.where(np.isinf(side), side, 0) for side in sides]
        if (
            solve(self.cost, 0 * self.integer, np.maximum(cone[0], -1), np.minimum(cone[1], 1), *cone[2:])
            < -1e-7
        ):
            return "unbounded"
        return self.sign * (solve(self.cost, self.integer, *sides) + self.constants.sum())

    def faults(self, result, answer):
        """What is wrong with a result, if anything."""
        if isinstance(answer, str):
            return [] if result.status == answer else [f"{result.status}, not {answer}"]
        if result.status != "optimal":
            return [f"{result.status} ({result.stop_reason}), not {answer}"]
        point = np.concatenate([result["x"], *(part["y"] for part in result.subproblems)])
        activity, cost = self.matrix @ point, self.sign * (self.cost @ point + self.constants.sum())
        slack = 1e-5 * max(1, abs(answer))
        checks = {
            f"objective {result.objective}, not {answer}": abs(result.objective - answer) <= slack,
            f"bound {result.bound}, not {answer}": abs(result.bound - answer) <= slack,
            f"the solution costs {cost}": abs(cost - answer) <= slack,
            "a row is broken": (
                (activity >= self.row_lower - 1e-5) & (activity <= self.row_upper + 1e-5)
            ).all(),
            "a bound is broken": ((point >= self.lower - 1e-5) & (point <= self.upper + 1e-5)).all(),
            "not whole": np.allclose(point[self.integer], point[self.integer].round(), atol=1e-5),
        }
        return [fault for fault, passed in checks.items() if not passed]


def variants():
    """The six, and two that use every other part."""
    return {
        **benders.VARIANTS,
        "single": [benders.CutGroups(1), benders.NormalisedCuts(), benders.Level(), benders.Rounding()],
        "pareto": [
            *(benders.CutGroups(2), benders.ParetoCuts(), benders.CutPool(1), benders.InOut()),
            *(benders.Rounding(), benders.LocalBranching()),
        ],
    }


def disagreements(seed, solver):
    problem = RandomProblem(seed)
    answer = problem.answer()
    found = []
    for name, variant in variants().items():
        result = benders.solve(problem, variant=variant, solver=solver, gap=0, threads=1, time_limit=30)
        found += [f"seed {seed}, {name}, {solver}: {fault}" for fault in problem.faults(result, answer)]
    return found
