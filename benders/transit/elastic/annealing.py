"""Algorithm 1 of the paper: simulated annealing, with a roulette wheel over the kinds of move."""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from benders.engine.clock import Clock
from benders.transit.elastic.assignment import Assignment
from benders.transit.elastic.moves import Moves
from benders.transit.elastic.offer import Offer
from benders.transit.elastic.screen import Screen

_STAGES = 20


class Best(NamedTuple):
    """The best offer of a run, and how many moves the run made."""

    offer: Offer
    value: float
    moves: int
    assigned: int  # The moves that were assigned in full.


def anneal(
    assignment: Assignment,
    moves: Moves,
    random: Random,
    count: int,
    heat: float,
    clock: Clock,
    improved: Callable[[float], None],
    screened: bool,
) -> Best:
    """Cool from `heat` in equal stages, over `count` moves or the time left, whichever runs out sooner."""
    best, value, done = _copy(assignment.offer), assignment.value, 0
    began, allowed, stage, weights = clock.elapsed, clock.remaining, -1, []
    screens, assigned = [Screen() for _ in moves.kinds], 0
    while done < count and moves.kinds and clock.remaining > 0:
        reached = max(_STAGES * done // count, int(_STAGES * (clock.elapsed - began) / allowed))
        if reached > stage:
            stage, weights = reached, [1] * len(moves.kinds)
        kind = random.choices(range(len(weights)), weights)[0]
        move, before, done = moves.draw(kind, assignment.offer), assignment.value, done + 1
        if move is None:
            continue
        # A loss below this is accepted with the probability exp(-loss / temperature).
        bearable = -heat * max(0.0, 1 - stage / _STAGES) * math.log(1 - random.random())
        preview = assignment.preview(move) if screened else None
        if preview is not None and screens[kind].spares(preview, bearable):
            continue
        after, assigned = assignment.attempt(move), assigned + 1
        if preview is not None:
            screens[kind].learn(preview, after - before)
        if after < before - bearable:
            assignment.undo()
            continue
        assignment.keep()
        weights[kind] += 3 if after >= value else 2 if after >= before else 1
        if after > value:
            best, value = _copy(assignment.offer), after
            improved(value)
    return Best(best, value, done, assigned)


def _copy(offer: Offer) -> Offer:
    return Offer(offer.departures.copy(), offer.fares.copy())
