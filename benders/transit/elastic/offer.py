"""What the search decides."""

from typing import NamedTuple

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.transit.elastic.scenario.network import ElasticScenario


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
