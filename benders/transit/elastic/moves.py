"""The moves of the paper's Table 1, and the repair of a timetable into the type that they keep to."""

from collections.abc import Callable
from random import Random

import numpy as np

from benders.scenario.arrays import Bools, Ints
from benders.transit.elastic.assignment import Move, Repricing, Retiming
from benders.transit.elastic.offer import Offer
from benders.transit.elastic.scenario.network import ElasticScenario

Draw = Callable[[Offer], Move | None]

_DRAWS = 50  # Before a kind of move counts as impossible for now.
_FARE_STEPS = 5
_NUDGE_STEPS = 10
_OFFSETS = 120  # The most that a repair tries.


class Moves:
    """Draws random moves that keep a timetable to its type. Times here count from the window's start."""

    def __init__(self, scenario: ElasticScenario, random: Random) -> None:
        settings, trains = scenario.settings, scenario.trains
        self._scenario, self._random, self._type = scenario, random, settings.policy.timetable
        self._start, self._span = settings.window.start, settings.window.end - settings.window.start
        self._step, self._cycle = settings.window.step_s, settings.policy.cycle_s
        own = ~trains.competitor
        self._lines = [np.flatnonzero(own & (trains.line == line)) for line in np.unique(trains.line[own])]
        kinds: dict[str, list[Draw]] = {
            "non-cyclic": [self._retime, self._nudge, self._slide],
            "cyclic": [self._shift, self._change_cycle],
            "hybrid": [self._retime, self._nudge, self._shift, self._change_cycle],
        }
        self.kinds = kinds[self._type] + [self._reprice] * settings.policy.pricing if self._lines else []

    def draw(self, kind: int, offer: Offer) -> Move | None:
        """A move of one of the `kinds`, unless none turns up."""
        for _ in range(_DRAWS):
            if move := self.kinds[kind](offer):
                return move
        return None

    def repaired(self, offer: Offer) -> Offer:
        """The offer with each line that breaks the rules moved to nearby times that keep them."""
        departures = offer.departures.copy()
        for trains in self._lines:
            if not self._valid(times := departures[trains] - self._start):
                departures[trains] = self._start + self._nearest(times, trains[0])
        return Offer(departures, offer.fares)

    def _retime(self, offer: Offer) -> Move | None:
        """One train leaves at any time."""
        trains, times, one = self._pick(offer)
        return self._moved(trains, times, one, self._random.randrange(0, self._span + 1, self._step))

    def _nudge(self, offer: Offer) -> Move | None:
        """One train leaves a few steps sooner or later, which the paper leaves to chance."""
        trains, times, one = self._pick(offer)
        steps = self._random.choice((-1, 1)) * self._random.randint(1, _NUDGE_STEPS)
        return self._moved(trains, times, one, (times[one] // self._step + steps) * self._step)

    def _slide(self, offer: Offer) -> Move | None:
        """All of a line's trains leave up to half a cycle sooner or later, which is not in the paper."""
        trains, times, _ = self._pick(offer)
        most = max(1, min(self._cycle, self._span) // 2 // self._step)
        steps = self._random.choice((-1, 1)) * self._random.randint(1, most)
        after = np.clip(times // self._step + steps, 0, self._span // self._step) * self._step
        return self._moved(trains, times, slice(None), after)

    def _shift(self, offer: Offer) -> Move | None:
        """A line's cyclic trains leave at another time within their cycles."""
        trains, times, _ = self._pick(offer)
        cyclic = self._cyclic(times)
        offset = self._random.randrange(0, min(self._cycle, self._span + 1), self._step)
        return self._moved(trains, times, cyclic, times[cyclic] // self._cycle * self._cycle + offset)

    def _change_cycle(self, offer: Offer) -> Move | None:
        """One train becomes the cyclic train of a cycle that has none."""
        trains, times, one = self._pick(offer)
        offset = times[self._cyclic(times)][0] % self._cycle
        return self._moved(trains, times, one, self._random.randrange(offset, self._span + 1, self._cycle))

    def _reprice(self, offer: Offer) -> Move | None:
        """One train's fare on one segment rises or falls."""
        trains, _, one = self._pick(offer)
        train, scenario = int(trains[one]), self._scenario
        segment = self._random.randrange(len(scenario.lines[scenario.trains.line[train]].fares))
        steps = self._random.choice((-1, 1)) * self._random.randint(1, _FARE_STEPS)
        fare = max(0.0, round(offer.fares[train, segment] + steps * scenario.settings.search.fare_step, 9))
        return None if fare == offer.fares[train, segment] else Repricing(train, segment, fare)

    def _pick(self, offer: Offer) -> tuple[Ints, Ints, int]:
        trains = self._random.choice(self._lines)
        return trains, offer.departures[trains] - self._start, self._random.randrange(len(trains))

    def _moved(self, trains: Ints, times: Ints, which: int | slice | Bools, new: int | Ints) -> Move | None:
        after = times.copy()
        after[which] = new
        changed = after != times
        return (
            Retiming(trains[changed], after[changed] + self._start)
            if changed.any() and self._valid(after)
            else None
        )

    def _offsets(self, times: Ints) -> Ints:
        """The times within a cycle at which every cycle with trains has one."""
        offsets, counts = np.unique(times % self._cycle, return_counts=True)
        return offsets[counts == len(set((times // self._cycle).tolist()))]

    def _cyclic(self, times: Ints) -> Bools:
        return times % self._cycle == self._random.choice(self._offsets(times).tolist())

    def _valid(self, times: Ints) -> bool:
        listed = times.tolist()
        if min(listed) < 0 or max(listed) > self._span or len(set(listed)) < len(listed):
            return False
        if self._type == "cyclic":
            return len({time % self._cycle for time in listed}) == 1
        return self._type == "non-cyclic" or len(self._offsets(times)) > 0

    def _nearest(self, times: Ints, train: int) -> Ints:
        """A line's times, moved as little as the best offset allows."""
        from scipy.optimize import linear_sum_assignment

        grid, best = np.arange(0, self._span + 1, self._step), None
        offsets = grid[grid < self._cycle][: 1 if self._type == "non-cyclic" else None]
        offsets = offsets[:: -(-len(offsets) // _OFFSETS)]
        for offset in offsets.tolist():
            beats = np.arange(offset, self._span + 1, self._cycle)
            slots, needed = beats if self._type == "cyclic" else grid, beats[:0]
            if self._type == "hybrid":
                cycles = np.unique(np.clip(times // self._cycle, 0, len(beats) - 1))
                needed = beats[cycles]
                slots = np.union1d(needed, grid[np.isin(grid // self._cycle, cycles)])
            if len(slots) >= len(times):
                distance = np.square(times[:, None] - slots, dtype=np.float64)
                found = linear_sum_assignment(
                    distance - np.isin(slots, needed) * (distance.max() + 1) * len(times)
                )
                if best is None or distance[found].sum() < best[0]:
                    best = distance[found].sum(), slots[found[1]]
        if best is None:
            name, cure = self._scenario.lines[self._scenario.trains.line[train]].name, "shorten window.step_s"
            if self._type == "cyclic":
                cure = 'shorten policy.cycle_s, or choose policy.timetable = "hybrid"'
            raise self._scenario._error(
                f"line {name!r} has {len(times)} trains, more than a {self._type} timetable has room for "
                f"in the window; {cure}"
            )
        return best[1]
