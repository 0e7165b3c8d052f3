"""The pairs that meet the same trips, and the headway arcs on which they wait."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benders.scenario.arrays import Array
from benders.scenario.derived.arcs import Arcs, ranges
from benders.scenario.derived.passengers import FlowInputs
from benders.transit.service.scenario import ServiceScenario


@dataclass(frozen=True, eq=False)
class Lane:
    """The pairs of a direction whose nearest turning stations, outwards, are the ends of one kind of trip."""

    direction: int
    kind: int
    served_by: Array
    """The kinds of trip that call at both those stations."""
    pairs: Array
    passengers: FlowInputs
    arcs: Arcs
    start: int
    """Where its arcs begin among those of all lanes."""

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + len(self.arcs))

    @cached_property
    def cost(self) -> Array:
        """What each arc's passengers cost if trains have no limit."""
        return self.passengers.uncrowded(self.arcs)


def headway_steps(scenario: ServiceScenario, direction: int) -> tuple[Array, Array]:
    """By boundary, the fewest and the most steps of a gap that ends there."""
    least, most = scenario.headway_s[direction] / scenario.step_s
    return np.maximum(np.ceil(least), 1).astype(int), np.floor(most).astype(int)


def lanes_of(scenario: ServiceScenario) -> list[Lane]:
    """The lanes that have passengers, and each direction's whole line, whose trips keep the longest
    headway."""
    lanes, start = [], 0
    for direction, way in enumerate(scenario.ways):
        everyone, ends = FlowInputs.of(way), scenario.along(direction, scenario.kinds[direction])
        turning = np.unique(ends)
        before = turning[np.searchsorted(turning, everyone.origin, "right") - 1]
        after = turning[np.searchsorted(turning, everyone.destination)]
        arcs, most = _arcs(scenario, direction), headway_steps(scenario, direction)[1]
        for kind, (first, last) in enumerate(ends):
            pairs = np.flatnonzero((before == first) & (after == last))
            if len(pairs) or not kind:
                passengers = everyone.only(pairs)
                served_by = np.flatnonzero((ends[:, 0] <= first) & (last <= ends[:, 1]))
                own = arcs[passengers.allows(arcs) & ((kind > 0) | (arcs.end - arcs.start <= most[arcs.end]))]
                lanes.append(Lane(direction, kind, served_by, pairs, passengers, own, start))
                start += len(own)
    return lanes


def _arcs(scenario: ServiceScenario, direction: int) -> Arcs:
    """No gap is longer than between two trips over the whole line, and the first may be of any length."""
    steps, (least, most) = scenario.steps, headway_steps(scenario, direction)
    ends = np.arange(steps + 1)
    # A lane's gap lies within one of the whole line's, which may end later and under another limit.
    earliest = np.maximum(np.minimum.accumulate((ends - most)[::-1])[::-1], 0)
    end, start = ranges(earliest, ends)
    keep = (start == 0) | (end - start >= least[end])
    return Arcs(start[keep], end[keep], np.zeros(keep.sum(), bool), steps, 0)
