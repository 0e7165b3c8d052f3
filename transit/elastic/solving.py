"""Anneals from today's timetable, and has the best offer checked."""

from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np

from benders.clock import Clock
from benders.result import Progress, Result
from benders.scenario.elastic.network import ElasticScenario
from benders.transit.elastic.market import Market, Offer
from benders.transit.elastic.plan import ElasticPlan, Operation
from benders.transit.report.text import amount, counted

METHODS = ("anneal",)

_PAUSE_S = 0.25  # Between two records of progress.


def solve(
    scenario: ElasticScenario,
    *,
    method: str,
    time_limit: float | None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
    **_: Any,
) -> ElasticPlan:
    """Plan an elastic scenario. A stopped run has a plan too."""
    clock, random, history = Clock(time_limit), Random(seed), list[Progress]()
    search, today = scenario.settings.search, Offer.today(scenario)

    def record(value: float, always: bool = False) -> None:
        if always or clock.elapsed >= history[-1].seconds + _PAUSE_S:
            history.append(Progress(clock.elapsed, None, value, None))
            if progress:
                progress(history[-1])

    with clock.listening():
        from benders.transit.elastic.annealing import anneal
        from benders.transit.elastic.assignment import Assignment
        from benders.transit.elastic.moves import Moves

        moves = Moves(scenario, random)
        start, market = moves.repaired(today), Market.of(scenario)
        checking = clock.elapsed
        initial = Operation(market, today)
        clock.limit -= clock.elapsed - checking  # The last check takes about as long.
        notes = [*market_notes(market), *_repair_notes(scenario, start)]
        for note in notes if log else ():
            log(note)  # type: ignore[misc]
        assignment = Assignment(market, start)
        record(assignment.value, always=True)
        heat, count = search.temperature * abs(initial.objective), search.moves
        best = anneal(assignment, moves, random, count, heat, clock, record)
        record(best.value, always=True)
        stopped = best.moves < count and clock.remaining <= 0
        reason = clock.stop().reason if stopped else "iterations"
        result = Result(
            "feasible",
            reason,
            best.value,
            seconds=clock.elapsed,
            rounds=best.moves,
            variant=method,
            notes=notes,
            history=history,
        )
        return ElasticPlan(market, result, best.offer, initial)


def market_notes(market: Market) -> list[str]:
    """Who can never be carried."""
    served = np.repeat(market.routes.served, np.diff(market.routes.first_group))
    if served.all():
        return []
    people = amount(market.scenario.groups.passengers[~served].sum())
    return [f"{people} passengers have no route of up to three trains, and count as opting out at no cost."]


def _repair_notes(scenario: ElasticScenario, start: Offer) -> list[str]:
    moved = int((start.departures != scenario.trains.departure).sum())
    if not moved:
        return []
    return [
        f"Today's timetable breaks the rules of a {scenario.settings.policy.timetable} one, so the search "
        f"starts with {counted(moved, 'train')} moved, and may end below today's objective."
    ]
