"""Textbook decompositions with synthetic data, written as a user first writes them.

Each takes a seed, and a factor on its number of scenarios.
"""

import itertools

import numpy as np

import benders


class Family(benders.Problem):
    """A master of binaries with these `fixed` costs, and one subproblem for each of the `cases`."""

    fixed: np.ndarray
    cases: np.ndarray

    def master(self):
        model = benders.Model()
        model.minimize((self.fixed * model.binaries("open", self.fixed.shape)).sum())
        return model

    def subproblems(self):
        for case in self.cases:
            model = benders.Model()
            model.minimize(self.recourse(model, model.link("open", self.fixed.shape), case) / len(self.cases))
            yield model


def distances(rng, sites, places):
    return np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((places, 2)), axis=2)


class NetworkDesign(Family):
    """Fixed-charge multicommodity flow, with no slack. A wide ring keeps it feasible."""

    def __init__(self, seed, factor=1, nodes=14, arcs=70, goods=35, days=1):
        rng = np.random.default_rng(seed)
        pairs = list(itertools.permutations(range(nodes), 2))
        ring = [(a, b) for a, b in pairs if (b - a) % nodes in (1, nodes - 1)]
        ends = np.array([*ring, *rng.permutation([pair for pair in pairs if pair not in ring])][:arcs])
        routes = rng.permutation(pairs)[:goods]
        self.incidence, self.net = (
            (np.eye(nodes)[e[:, 0]] - np.eye(nodes)[e[:, 1]]).T for e in (ends, routes)
        )
        self.fixed, self.cost = rng.integers(200, 700, arcs), rng.integers(5, 30, arcs)
        self.capacity, mean = rng.integers(60, 125, arcs), rng.integers(5, 26, goods)
        self.cases = (
            np.round(mean * rng.uniform(0.6, 1.4, (days * factor, goods))) if days > 1 else mean[None]
        )

    def recourse(self, model, opened, demand):
        flow = model.variables("flow", (len(self.cost), len(demand)))
        model.add(self.incidence @ flow == self.net * demand, flow.sum(axis=1) <= self.capacity * opened)
        model.add(flow <= opened[:, None] * demand)
        return self.cost @ flow.sum(axis=1)


class NetworkDesignDays(NetworkDesign):
    """The same with random demand."""

    def __init__(self, seed, factor=1):
        super().__init__(seed, factor, nodes=10, arcs=50, goods=15, days=20)


class Sites(Family):
    """Capacitated location with random demand, linked by capacity rows alone."""

    def __init__(self, seed, factor=1, sites=30, towns=40):
        rng = np.random.default_rng(seed)
        self.cost, mean = 10 * distances(rng, sites, towns), rng.uniform(5, 20, towns)
        self.capacity = rng.uniform(40, 130, sites)
        self.fixed = rng.uniform(0, 30, sites) + 9 * np.sqrt(self.capacity)
        self.cases = mean * rng.uniform(0.6, 1.4, (30 * factor, towns))

    def recourse(self, model, opened, demand):
        flow = model.variables("flow", self.cost.shape)
        model.add(flow.sum(axis=1) <= self.capacity * opened, flow.sum(axis=0) >= demand)
        return (self.cost * flow).sum()


class Medians(Family):
    """Eight of a hundred places, for clients who each go to the nearest. A client is a scenario."""

    def __init__(self, seed, factor=1):
        rng = np.random.default_rng(seed)
        self.fixed = np.zeros(100)
        self.cases = np.round(1000 * distances(rng, 100, 500 * factor) * rng.integers(1, 6, 500 * factor)).T

    def master(self):
        model = benders.Model()
        model.add(model.binaries("open", 100).sum() == 8)
        return model

    def recourse(self, model, opened, cost):
        share = model.variables("share", len(cost))
        model.add(share <= opened, share.sum() == 1)
        return len(self.cases) * cost @ share


class LotSizes(Family):
    """Set-ups for items that share a line, and then production, stock and backlog under random demand."""

    def __init__(self, seed, factor=1, items=4, periods=10):
        rng = np.random.default_rng(seed)
        self.fixed = np.repeat(rng.uniform(250, 500, (items, 1)), periods, axis=1)
        mean = rng.uniform(25, 100, (items, periods))
        self.capacity = 1.6 * mean.sum() / periods
        self.cases = np.round(mean * rng.uniform(0.6, 1.4, (30 * factor, items, periods)))

    def recourse(self, model, opened, demand):
        made, stock, owed = (model.variables(name, demand.shape) for name in ("made", "stock", "owed"))
        change = np.eye(demand.shape[1]) - np.eye(demand.shape[1], k=1)
        model.add(made - (stock - owed) @ change == demand)
        model.add(made <= self.capacity * opened, made.sum(axis=0) <= self.capacity)
        return stock.sum() + 8 * owed.sum()


class Commitment(Family):
    """Generators that are on or off by the hour, with ramping limits, under random load."""

    def __init__(self, seed, factor=1, units=10, hours=12):
        rng = np.random.default_rng(seed)
        self.top, self.price = rng.uniform(40, 200, (units, 1)), rng.uniform(15, 45, (units, 1))
        self.fixed = np.repeat(self.top * rng.uniform(3, 9, (units, 1)), hours, axis=1)
        load = self.top.sum() * (0.5 + 0.22 * np.sin(np.linspace(0, 5, hours)))
        self.cases = load * (1 + rng.normal(0, 0.025, (25 * factor, hours)).cumsum(axis=1))

    def master(self):
        model = benders.Model()
        on, started = model.binaries("open", self.fixed.shape), model.binaries("started", self.fixed.shape)
        hours = self.fixed.shape[1]
        model.add(started >= on @ (np.eye(hours) - np.eye(hours, k=1)))
        model.add(started @ sum(np.eye(hours, k=lag) for lag in range(3)) <= on)
        model.minimize((self.fixed * on).sum() + (6 * self.top * started).sum())
        return model

    def recourse(self, model, opened, load):
        power, unserved = model.variables("power", self.fixed.shape), model.variables("unserved", len(load))
        model.add(power <= self.top * opened, power >= 0.3 * self.top * opened)
        model.add((power[:, 1:] - power[:, :-1]).between(-0.4 * self.top, 0.4 * self.top))
        model.add(power.sum(axis=0) + unserved >= load)
        return (self.price * power).sum() + 300 * unserved.sum()


class Staffing(Family):
    """Whole numbers of staff by skill and shift, who are then assigned to random work hour by hour."""

    def __init__(self, seed, factor=1, skills=4, shifts=10, hours=16):
        rng = np.random.default_rng(seed)
        starts, lengths = np.linspace(0, hours - 4, shifts).round(), rng.integers(4, 9, shifts)
        self.duty = 1.0 * (
            (np.arange(hours) >= starts[:, None]) & (np.arange(hours) < (starts + lengths)[:, None])
        )
        self.fixed = np.outer(rng.uniform(10, 16, skills), self.duty.sum(axis=1) + 0.5)
        self.rate = np.where(np.eye(skills), 1, rng.uniform(0.4, 0.9, (skills, skills)).round(2))
        self.cases = rng.poisson(rng.uniform(2, 12, (skills, hours)), (50 * factor, skills, hours))

    def master(self):
        model = benders.Model()
        model.minimize((self.fixed * model.variables("open", self.fixed.shape, upper=30, integer=True)).sum())
        return model

    def recourse(self, model, opened, work):
        doing, left = model.variables("doing", (len(work), *work.shape)), model.variables("left", work.shape)
        model.add(doing.sum(axis=1) <= opened @ self.duty)
        model.add((self.rate[:, :, None] * doing).sum(axis=0) + left >= work)
        return 40 * left.sum()


class Lines(Family):
    """Frequencies of lines on a grid, and passengers routed over their seats on each of some days."""

    def __init__(self, seed, factor=1, side=4, lines=40):
        rng = np.random.default_rng(seed)
        stops = side * side
        edges = [
            (a, b)
            for a in range(stops)
            for b in (a + 1, a + side)
            if b < stops and (b == a + side or b % side)
        ]
        self.uses = np.zeros((len(edges), lines))
        for line in range(lines):
            path = [int(rng.integers(stops))]
            while len(path) < 7 and (
                ways := [e for e in edges if path[-1] in e and sum(e) - path[-1] not in path]
            ):
                edge = ways[rng.integers(len(ways))]
                self.uses[edges.index(edge), line] = 1
                path.append(sum(edge) - path[-1])
        tails, heads = np.array(edges + [edge[::-1] for edge in edges]).T
        self.incidence, self.minutes = (
            (np.eye(stops)[heads] - np.eye(stops)[tails]).T,
            np.tile(rng.uniform(2, 6, len(edges)), 2),
        )
        self.fixed = 300 + 120 * self.uses.sum(axis=0)
        self.cases = rng.poisson(
            rng.uniform(0, 14, (stops, stops)) * (1 - np.eye(stops)), (8 * factor, stops, stops)
        )

    def master(self):
        model = benders.Model()
        model.minimize(self.fixed @ model.variables("open", len(self.fixed), upper=4, integer=True))
        return model

    def recourse(self, model, opened, trips):
        flow, lost = (
            model.variables("flow", (len(self.minutes), len(trips))),
            model.variables("lost", trips.shape),
        )
        away = np.flatnonzero(1 - np.eye(len(trips)))
        model.add((self.incidence @ flow + lost).reshape(trips.size)[away] == trips.ravel()[away])
        model.add(flow.sum(axis=1) <= 60 * np.vstack([self.uses, self.uses]) @ opened)
        return self.minutes @ flow.sum(axis=1) + 60 * lost.sum()


class Covering(Family):
    """Stops within a budget, to have the most homes near one. A home is a subproblem of one variable."""

    def __init__(self, seed, factor=1, stops=100):
        rng = np.random.default_rng(seed)
        self.fixed, self.price = np.zeros(stops), rng.integers(5, 15, stops)
        near = (distances(rng, stops, 2000 * factor) < 0.13).T
        self.cases = near * rng.integers(1, 50, (len(near), 1))

    def master(self):
        model = benders.Model()
        model.add(self.price @ model.binaries("open", len(self.price)) <= 130)
        return model

    def recourse(self, model, opened, people):
        missed = model.variables("missed")
        model.add(missed + (1.0 * (people > 0)) @ opened >= 1)
        return len(self.cases) * people.max() * missed


FAMILIES = {
    "network_design": NetworkDesign,
    "network_design_days": NetworkDesignDays,
    "sites": Sites,
    "medians": Medians,
    "lot_sizes": LotSizes,
    "commitment": Commitment,
    "staffing": Staffing,
    "lines": Lines,
    "covering": Covering,
}
