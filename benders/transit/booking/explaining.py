"""Why a scenario has no plan, and the smallest single changes that give it one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from benders.engine.clock import Clock
from benders.engine.errors import Stop, UsageError
from benders.engine.models.program import Array
from benders.scenario import Scenario
from benders.scenario.derived.passengers import FlowInputs
from benders.scenario.derived.pricing import is_open
from benders.transit.booking.days_plan import DaysPlan
from benders.transit.booking.extending import is_extended
from benders.transit.booking.overload import Overload, overloads, roomiest_timetable
from benders.transit.booking.plan import BookingPlan
from benders.transit.solving import evaluate, solve

_LABELS = {
    "trains.count": "more trains",
    "trains.capacity": "more capacity",
    "policy.max_shift_s": "a longer shift",
    "policy.booking_ratio": "a lower booking ratio",
    "policy.fairness": "less fairness",
    "policy.min_reserved_share": "a lower floor on slots",
}
_FEW = 6


@dataclass(frozen=True)
class Remedy:
    """A value of one key with which a plan was found and checked.

    `smallest` says that the next smaller change was proven to have no plan, and did not just run out of time.
    """

    key: str
    now: float
    value: float
    smallest: bool


@dataclass
class Explanation:
    """What `explain` found. Printing it gives the sentences."""

    overloads: list[Overload] = field(default_factory=list)
    stranded: int = 0
    """How many arrive after the last train and cannot be shifted."""
    remedies: list[Remedy] = field(default_factory=list)
    no_help: list[str] = field(default_factory=list)
    """The keys for which even the largest change is proven to have no plan."""
    undecided: list[str] = field(default_factory=list)
    """The keys for which the time ran out."""
    day: str | None = None
    """Of many days, the one that `overloads` and `stranded` are about. Remedies hold for all days."""

    def __str__(self) -> str:
        lines = [f"On {self.day}:"] if self.day else []
        if self.overloads:
            lines.append("Even with the best plan for the passengers, the timetable tried has no room for:")
        for load in self.overloads:
            when = (
                f"train at {load.first}"
                if load.first == load.last
                else f"trains from {load.first} to {load.last}"
            )
            lines.append(f"  {load.passengers:,} from {load.section[0]} to {load.section[1]}, on the {when}")
        if self.stranded:
            lines.append(f"{self.stranded:,} arrive after the last train, and cannot travel earlier.")
        if self.remedies:
            lines.append("Any one of these changes gives a plan; each was solved and checked:")
        for remedy in self.remedies:
            doubt = "" if remedy.smallest else "; a smaller change may do"
            lines.append(
                f"  {_LABELS[remedy.key]}: {remedy.key} = {remedy.value:g} (now {remedy.now:g}{doubt})"
            )
        for opening, keys in (
            ("Not enough alone", self.no_help),
            ("No plan found in the time with", self.undecided),
        ):
            if keys:
                lines.append(f"{opening}: {', '.join(_LABELS[key] for key in keys)}.")
        return "\n".join(lines)


def explain(plan: BookingPlan, *, time_limit: float = 60.0, solver: str = "auto") -> Explanation:
    """Explain an infeasible plan. The plan keeps the explanation, and writes it with its summary."""
    if not isinstance(plan, BookingPlan):
        raise UsageError("only a booking or reservation plan can be explained; any other's notes say why")
    if is_extended(plan.result):
        raise UsageError("an extended model cannot be explained; solve the plain one to see if it has a plan")
    if plan.status != "infeasible":
        raise UsageError(f"only an infeasible scenario can be explained, and this one is {plan.status}")
    scenario, clock, found = plan.scenario, Clock(time_limit), Explanation()
    choices = _choices(scenario, _timetable(plan, scenario), free_timetable=plan.given is None)
    searches = {key: _Bisection(values) for key, (_, values) in choices.items()}
    try:
        _find_overloads(plan, found, clock)
        # One good timetable finds most remedies at once. Full solves then prove or improve them.
        for quick, share in ((True, 0.6), (False, 1.0)):
            stage = Clock(share * clock.remaining)
            for done, (key, search) in enumerate(searches.items()):
                limit = Clock(stage.remaining / (len(searches) - done) ** (0.5 if quick else 1))
                search.narrow(partial(_has_plan, plan, key, quick, limit, solver))
    except (Stop, KeyboardInterrupt):
        pass
    for key, search in searches.items():
        if search.high < len(search.values):
            found.remedies.append(Remedy(key, choices[key][0], search.values[search.high], search.closed))
        else:
            (found.no_help if search.closed else found.undecided).append(key)
    plan.explanation = found
    return found


def _days(plan: BookingPlan, scenario: Scenario) -> list[Scenario]:
    """The scenario's days, or itself, with the hardest to carry first."""
    uncarried = plan.uncarried if isinstance(plan, DaysPlan) else []
    return sorted(scenario.days or [scenario], key=lambda day: (day.name not in uncarried, -day.demand.total))


def _find_overloads(plan: BookingPlan, found: Explanation, clock: Clock) -> None:
    departures = _timetable(plan, plan.scenario)
    for day in _days(plan, plan.scenario):
        found.overloads, found.stranded = overloads(day, departures, clock)
        if found.overloads or found.stranded:
            found.day = day.name if plan.scenario.days else None
            return


def _busiest(day: Scenario, departures: Array) -> int:
    """With room for all who come, and all who must move up from after the last train, no more is of use."""
    passengers = FlowInputs.of(day)
    riders = passengers.crosses.T @ (passengers.unreserved + passengers.reserved)
    return int(np.add.reduceat(riders, np.append(0, departures[:-1]), axis=1).max())


def _choices(
    scenario: Scenario, departures: Array, free_timetable: bool
) -> dict[str, tuple[float, Sequence[float]]]:
    """Each key's value now, and the values to try, from the smallest change to the largest."""
    trains, policy, step = scenario.settings.trains, scenario.settings.policy, scenario.step_s
    days = scenario.days or (scenario,)
    busiest = max(_busiest(day, departures) for day in days)
    booked = policy.booking_ratio or max(float(day.demand.reserved.sum() / day.demand.total) for day in days)
    most_trains = 1 + (scenario.steps - 1) // scenario.min_headway if free_timetable else 0
    if scenario.min_headway > scenario.max_headway:
        most_trains = 0
    priced = scenario.path is None or scenario.settings.fares is not None or not policy.discount
    longest = scenario.steps * step if priced else 0
    choices: dict[str, tuple[float, Sequence[float]]] = {
        "trains.count": (trains.count, range(trains.count + 1, most_trains + 1)),
        "trains.capacity": (trains.capacity, range(trains.capacity + 1, busiest + 1)),
        "policy.max_shift_s": (policy.max_shift_s, range((scenario.max_shift + 1) * step, longest, step)),
        "policy.booking_ratio": (round(booked, 3), _hundredths_below(booked)),
        "policy.fairness": (policy.fairness, _hundredths_below(policy.fairness)),
    }
    if scenario.settings.model == "reservation":
        del choices["policy.max_shift_s"]
        if not policy.fixed_slots:
            del choices["policy.booking_ratio"]
        floor = policy.min_reserved_share
        choices["policy.min_reserved_share"] = floor, _hundredths_below(floor)
    return {key: choice for key, choice in choices.items() if len(choice[1])}


def _hundredths_below(share: float) -> list[float]:
    return [percent / 100 for percent in reversed(range(math.ceil(share * 100 - 1e-9)))]


def _timetable(plan: BookingPlan, scenario: Scenario) -> Array:
    return roomiest_timetable(_days(plan, scenario)[0]) if plan.given is None else plan.given


def _has_plan(
    plan: BookingPlan, key: str, quick: bool, clock: Clock, solver: str, value: float
) -> bool | None:
    """Whether a value of the key has a plan, or None if this way of asking cannot tell in the time."""
    if clock.remaining <= 0 or (quick and is_open(plan.scenario)):
        return None
    changed = plan.scenario.changed({key: value})
    if quick or plan.given is not None:
        departures = _timetable(plan, changed)
        try:
            if quick and any(any(overloads(day, departures, clock)) for day in _days(plan, changed)):
                return None
        except Stop:
            return None
        tried = evaluate(changed, departures, gap=1.0, time_limit=clock.remaining)
    else:
        brief: dict[str, Any] = {"details": False} if changed.days else {}
        tried = solve(changed, gap=1.0, time_limit=clock.remaining, solver=solver, **brief)
    if tried.result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if tried.objective is not None:
        return True
    return False if tried.status == "infeasible" and not quick else None


class _Bisection:
    """Seeks the first value with a plan. The one at `high` has one, and the one at `low` provably none."""

    def __init__(self, values: Sequence[float]) -> None:
        self.values = values
        self.low, self.high = -1, len(values)

    @property
    def closed(self) -> bool:
        return self.high - self.low == 1

    def narrow(self, has_plan: Callable[[float], bool | None]) -> None:
        """Try a few values in turn. Of many, try first the last that is in doubt, which often settles it."""
        floor, place = self.low, self.high - 1
        while self.high - floor > 1:
            place = floor + 1 if len(self.values) <= _FEW else place
            verdict = has_plan(self.values[place])
            if verdict:
                self.high = place
            else:
                floor = place
                self.low = self.low if verdict is None else place
            place = (floor + self.high) // 2
