"""The capacitated facility location instances of the OR-Library."""

from pathlib import Path

import numpy as np

import benders


class FacilityLocation(benders.Problem):
    """Open facilities, and share each customer's demand among them. `serving` is facilities by customers."""

    def __init__(self, capacity, opening, demand, serving):
        self.capacity, self.opening, self.demand, self.serving = capacity, opening, demand, serving

    def master(self):
        model = benders.Model()
        opened = model.binaries("open", len(self.opening))
        model.add((opened * self.capacity).sum() >= self.demand.sum())
        model.minimize((opened * self.opening).sum())
        return model

    def subproblems(self):
        model = benders.Model()
        opened = model.link("open", len(self.opening))
        share = model.variables("share", self.serving.shape)
        model.add(share.sum(axis=0) == 1)
        model.add((share * self.demand).sum(axis=1) <= opened * self.capacity)
        model.add(share <= opened[:, None])
        model.minimize((share * self.serving).sum())
        return model


def facility_location(path, capacity=None):
    """The problem in a file. The largest files leave the capacity to be given."""
    words = Path(path).read_text().split()
    facilities, customers = int(words[0]), int(words[1])
    head, tail = words[2 : 2 + 2 * facilities], words[2 + 2 * facilities :]
    capacities = np.array(head[::2] if capacity is None else [capacity] * facilities, float)
    table = np.array(tail, float).reshape(customers, 1 + facilities)
    return FacilityLocation(capacities, np.array(head[1::2], float), table[:, 0], table[:, 1:].T)
