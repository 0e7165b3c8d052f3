"""Choose bus lines and their frequencies, with passengers routed over them in each period."""

from itertools import permutations

import numpy as np

import benders

STOPS = 5  # stop 0 is the centre, and the others lie round it
LINES = [[1, 0, 3], [2, 0, 4], [1, 2], [3, 4], [2, 3]]
BUSES = np.array([4, 10])  # an hour: the frequencies to choose from
SEATS, SECTION_MINUTES, TAXI_MINUTES, SECTION_COST = 50, 4, 60, 90
DEMAND = np.random.default_rng(0).integers(0, 100, (2, STOPS, STOPS))  # by period, origin and destination

# A ride is a trip without a change: a line, a frequency, and where on the line it starts and ends.
RIDES = [
    (line, level, on, off, stops[on], stops[off])
    for line, stops in enumerate(LINES)
    for level in range(len(BUSES))
    for on, off in permutations(range(len(stops)), 2)
]


class LinePlanning(benders.Problem):
    def master(self):
        model = benders.Model()
        run = model.binaries("run", (len(LINES), len(BUSES)))
        model.add(run.sum(axis=1) <= 1)  # one frequency for a line, or none
        sections = np.array([2 * (len(stops) - 1) for stops in LINES])
        model.minimize(SECTION_COST * (np.outer(sections, BUSES) * run).sum())
        return model

    def subproblems(self):
        line, level, on, off, start, end = np.array(RIDES).T
        minutes = SECTION_MINUTES * abs(off - on) + 30 / BUSES[level]  # riding, and half a headway
        moves = np.eye(STOPS)[end] - np.eye(STOPS)[start]
        hop = np.flatnonzero(abs(off - on) == 1)[:, None]  # each section is a ride of one stop
        same = (line == line[hop]) & (level == level[hop]) & (np.sign(off - on) == (off - on)[hop])
        covers = same & (((on + off)[hop] / 2 - on) * ((on + off)[hop] / 2 - off) < 0)
        away = ~np.eye(STOPS, dtype=bool)
        for trips in DEMAND:
            model = benders.Model()
            places = SEATS * BUSES * model.link("run", (len(LINES), len(BUSES)))
            riders = model.variables("riders", (STOPS, len(RIDES)))  # by origin and ride
            taxi = model.variables("taxi", (STOPS, STOPS))
            model.add((riders @ moves + taxi)[away] == trips[away])
            model.add(covers @ riders.sum(axis=0) <= places[line, level][hop.ravel()])
            model.minimize((riders @ minutes).sum() + TAXI_MINUTES * taxi.sum())
            yield model


if __name__ == "__main__":
    result = benders.solve(LinePlanning())
    print(result.status, round(result.objective))
    for line, level in np.argwhere(result["run"]):
        print(LINES[line], BUSES[level], "buses an hour")
