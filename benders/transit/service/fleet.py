"""Which set runs each trip."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from benders.transit.service.scenario import ServiceScenario, Trip


def assign_sets(scenario: ServiceScenario, trips: Sequence[Trip]) -> list[int]:
    """Each trip's set, from 1. The set that has been ready longest goes first, which takes the fewest."""
    ready: defaultdict[int, list[tuple[float, int]]] = defaultdict(list)
    sets, count = [0] * len(trips), 0
    for (leaves, arrives), k in sorted((scenario.times(trip), k) for k, trip in enumerate(trips)):
        waiting = ready[trips[k].first]
        sets[k] = heapq.heappop(waiting)[1] if waiting and waiting[0][0] <= leaves else (count := count + 1)
        heapq.heappush(ready[trips[k].last], (arrives + scenario.turn_s[trips[k].last], sets[k]))
    return sets
