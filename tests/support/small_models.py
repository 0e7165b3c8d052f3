"""Small problems for the engine's tests, and an independent solve of the undecomposed model."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import benders


class Built(benders.Problem):
    """A problem from one function that fills in a master and a subproblem."""

    def __init__(self, build, start=None):
        self.top, self.sub, self.given = benders.Model(), benders.Model(), start
        build(self.top, self.sub)

    def master(self):
        return self.top

    def subproblems(self):
        return self.sub

    def start(self):
        return self.given


class Location(benders.Problem):
    """Capacitated facility location, with one subproblem for each scenario of demand."""

    def __init__(self, seed=0, sites=8, customers=12, scenarios=3, whole=False):
        rng = np.random.default_rng(seed)
        self.fixed = rng.integers(40, 120, sites)
        self.cost = rng.integers(1, 40, (sites, customers)) / scenarios
        self.demand = rng.integers(2, 12, (scenarios, customers))
        self.capacity = rng.integers(5, 9, sites) * customers * 3 // sites + 11
        self.whole = whole

    def master(self):
        model = benders.Model()
        model.minimize(self.fixed @ model.binaries("open", len(self.fixed)))
        return model

    def subproblems(self):
        for demand in self.demand:
            model = benders.Model()
            opened = model.link("open", len(self.fixed))
            share = model.variables("share", self.cost.shape, integer=self.whole)
            model.add(share.sum(axis=0) == 1, share @ demand <= self.capacity * opened)
            model.minimize((self.cost * share).sum())
            yield model

    def optimum(self):
        """The optimum and its open sites, from one model written out by hand."""
        (sites, customers), count = self.cost.shape, len(self.demand)
        serve = np.kron(np.eye(count), np.kron(np.ones(sites), np.eye(customers)))
        load = np.zeros((count, sites, count, sites, customers))
        for k in range(count):
            load[k, range(sites), k, range(sites)] = self.demand[k]
        rows = [
            LinearConstraint(np.hstack([np.zeros((len(serve), sites)), serve]), 1, 1),
            LinearConstraint(
                np.hstack([np.tile(-np.diag(self.capacity), (count, 1)), load.reshape(count * sites, -1)]),
                ub=0,
            ),
        ]
        cost = np.append(self.fixed, np.tile(self.cost.ravel(), count))
        whole = np.append(np.ones(sites), np.full(len(cost) - sites, self.whole))
        found = milp(
            cost, constraints=rows, integrality=whole, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
        return found.fun, found.x[:sites].round()


class Knapsacks(benders.Problem):
    """Cover five needs with items bought now, and with items bought at each scenario's prices."""

    def __init__(self, scenarios=20, early=30, late=100):
        rng = np.random.default_rng(0)
        self.early_cost = rng.integers(20, 100, early)
        self.late_cost = rng.integers(20, 100, (scenarios, late)) / scenarios
        self.early_supply = rng.integers(1, 100, (5, early))
        self.late_supply = rng.integers(1, 100, (5, late))
        self.need = self.early_supply.sum(axis=1) + self.late_supply.sum(axis=1) // 2

    def master(self):
        model = benders.Model()
        model.minimize(self.early_cost @ model.binaries("early", len(self.early_cost)))
        return model

    def subproblems(self):
        for cost in self.late_cost:
            model = benders.Model()
            early = model.link("early", len(self.early_cost))
            late = model.binaries("late", len(cost))
            model.add(self.early_supply @ early + self.late_supply @ late >= self.need)
            model.minimize(cost @ late)
            yield model
