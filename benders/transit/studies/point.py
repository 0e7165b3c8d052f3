"""One solve of a study, and what is kept of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from benders.scenario import Scenario
from benders.scenario.clock import parse_clock
from benders.scenario.tables.writing import Row
from benders.transit.booking.studies.first_come import best_first_come
from benders.transit.booking.warm import Warm
from benders.transit.solving import evaluate, solve
from benders.transit.studies.measures import measures

_OWN_LIMITS = ("width", "stalled", "iterations", "memory")


@dataclass(frozen=True)
class Point:
    """A scenario to solve, or with `departures` to evaluate. `warm` is a neighbour's, as JSON.

    With `first_come`, the answer is the best timetable for passengers who board with no control.
    """

    label: str
    scenario: Any
    departures: tuple[int, ...] | None = None
    warm: str | None = None
    first_come: bool = False


@dataclass(frozen=True)
class Outcome:
    """A point's figures, its timetable in steps, and what a neighbour can start from."""

    row: Row
    departures: list[int]
    warm: str | None = None

    @property
    def planned(self) -> bool:
        """Whether there is a plan."""
        return self.row["objective"] is not None

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that there is none."""
        return self.row["status"] == "infeasible"

    @property
    def finished(self) -> bool:
        """Whether more time would change nothing."""
        return self.row["status"] in ("optimal", "infeasible") or self.row["stop_reason"] in _OWN_LIMITS


def solve_point(point: Point, options: Mapping[str, Any]) -> Outcome:
    """Solve a point, here or on a worker."""
    if not isinstance(point.scenario, Scenario):
        return Outcome(measures(solve(point.scenario, **options)), [])
    if point.first_come:
        return Outcome(*best_first_come(point.scenario, options["gap"], options["time_limit"]))
    plan: Any
    if point.departures is None:
        plan = solve(point.scenario, warm=Warm.from_json(point.warm) if point.warm else None, **options)
    else:
        plan = evaluate(point.scenario, point.departures, **options)
    window, warm = point.scenario.settings.window, getattr(plan, "warm", None)
    times = plan.summary["departures"] or []
    steps = [(parse_clock(time) - window.start) // window.step_s for time in times]
    return Outcome(measures(plan), steps, None if warm is None else warm.to_json())
