"""The limits on fares, as the search keeps to them."""

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.scenario.clock import DAY_S
from benders.transit.elastic.scenario.network import ElasticScenario

_NOISE = 1e-8


class FareLimits:
    """`binds` says whether a train's time can matter to its fares."""

    def __init__(self, scenario: ElasticScenario) -> None:
        self._lines, self._policy = scenario.lines, (policy := scenario.settings.policy)
        self._own = [
            np.flatnonzero((scenario.trains.line == k) & ~scenario.trains.competitor)
            for k in range(len(scenario.lines))
        ]
        starts = np.array(policy.fare_periods or [], dtype=np.int64)
        self._starts = np.sort(
            np.where(starts + DAY_S <= scenario.settings.window.end, starts + DAY_S, starts)
        )
        self.binds = policy.pricing and (
            policy.max_fare_change is not None or policy.fare_periods is not None
        )

    def within(self, line: int, segment: int, fares: Floats) -> Floats:
        """The nearest fares that are allowed."""
        today, highest = self._lines[line].fares[segment], self._policy.max_fare_factor
        return fares.clip(
            self._policy.min_fare_factor * today, np.inf if highest is None else highest * today
        ).round(9)

    def together(self, trains: Ints, one: int, departures: Ints) -> Ints:
        """One of a line's trains, with those that must have the same fares."""
        if self._policy.fare_periods is None:
            return trains[one : one + 1]
        period = np.searchsorted(self._starts, departures[trains], "right")
        return trains[period == period[one]]

    def kept(self, line: int, departures: Ints, fares: Floats) -> bool:
        """Whether a line's fares change from train to train only as they may."""
        if not self.binds:
            return True
        trains, today, most = (
            self._own[line][departures[self._own[line]].argsort()],
            self._lines[line].fares,
            self._policy.max_fare_change,
        )
        change = np.abs(fares[trains[1:], : len(today)] - fares[trains[:-1], : len(today)])
        if most is not None and (change > most * today + _NOISE).any():
            return False
        if self._policy.fare_periods is None:
            return True
        return not (
            change[np.diff(np.searchsorted(self._starts, departures[trains], "right")) == 0] > _NOISE
        ).any()
