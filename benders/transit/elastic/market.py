"""What the search decides, and what stays fixed while it does."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.transit.elastic.routes import Routes, find_routes
from benders.transit.elastic.scenario.network import ElasticScenario

SLACK = 1e-6
"""How many passengers above its capacity make a train overfull."""
FARE_TIES = 1e6
"""Fares tie if they are equal when multiplied by this and rounded."""
LOAD_TIES = 1e3
"""The same for loads."""


class Offer(NamedTuple):
    """A timetable and its fares, for the scenario's trains in their order."""

    departures: Ints  # [trains]
    fares: Floats  # [trains, segments], with zeros beyond a line's end

    @classmethod
    def today(cls, scenario: ElasticScenario) -> "Offer":
        """The scenario's own."""
        fares = np.zeros((len(scenario.lines), max(len(line.fares) for line in scenario.lines)))
        for row, line in zip(fares, scenario.lines, strict=True):
            row[: len(line.fares)] = line.fares
        return cls(scenario.trains.departure.copy(), fares[scenario.trains.line])


@dataclass(frozen=True, eq=False)
class Market:
    """A scenario with its passengers' routes and the scale of their logit model."""

    scenario: ElasticScenario
    routes: Routes
    mu: float

    @classmethod
    def of(cls, scenario: ElasticScenario) -> "Market":
        """Find the routes and, unless the scenario gives mu, calibrate it on today's timetable."""
        from benders.transit.elastic.choices import calibrate

        routes = find_routes(scenario)
        return cls(scenario, routes, scenario.settings.choice.mu or calibrate(scenario, routes))
