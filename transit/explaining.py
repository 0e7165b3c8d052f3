"""Why a scenario has no plan, and the smallest single changes that give it one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from benders.clock import Clock
from benders.errors import Stop, UsageError
from benders.scenario import Scenario
from benders.scenario.passengers import Passengers
from benders.transit.booking.overload import Overload, overloads, roomiest_timetable
from benders.transit.booking.plan import Plan
from benders.transit.evaluating import evaluate
from benders.transit.solving import solve

_LABELS = {
    "trains.count": "more trains",
    "trains.capacity": "more capacity",
    "policy.max_shift_s": "a longer shift",
    "policy.booking_ratio": "a lower booking ratio",
    "policy.fairness": "less fairness",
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

    def __str__(self) -> str:
        lines = ["Even with the best shifts and detentions, the timetable tried has no room for:"] * bool(
            self.overloads
        )
        for load in self.overloads:
            when = (
                f"train at {load.first}"
                if load.first == load.last
                else f"trains from {load.first} to {load.last}"
            )
            lines.append(f"  {load.passengers:,} from {load.section[0]} to {load.section[1]}, on the {when}")
        if self.stranded:
            lines.append(f"{self.stranded:,} arrive after the last train and cannot be shifted.")
        if self.remedies:
            lines.append("Any one of these changes gives a plan; each was solved and checked:")
        for remedy in self.remedies:
            doubt = "" if remedy.smallest else "; a smaller change may do"
            lines.append(
                f"  {_LABELS[remedy.key]}: {remedy.key} = {remedy.value:g} (now {remedy.now:g}{doubt})"
            )
        for opening, keys in (("Not enough alone", self.no_help), ("No time left to try", self.undecided)):
            if keys:
                lines.append(f"{opening}: {', '.join(_LABELS[key] for key in keys)}.")
        return "\n".join(lines)


def explain(plan: Plan, *, time_limit: float = 60.0, solver: str = "auto") -> Explanation:
    """Explain an infeasible plan. The plan keeps the explanation, and writes it with its summary."""
    if plan.status != "infeasible":
        raise UsageError(f"only an infeasible scenario can be explained, and this one is {plan.status}")
    scenario, clock, found = plan.scenario, Clock(time_limit), Explanation()
    choices = _choices(scenario, free_timetable=plan.given is None)
    found.undecided = list(choices)
    try:
        tried = roomiest_timetable(scenario) if plan.given is None else plan.given
        found.overloads, found.stranded = overloads(scenario, tried, clock)
        for done, (key, (now, values)) in enumerate(choices.items()):
            # The first keys are the likeliest to help, so they get more than an even share of the time.
            share = Clock(clock.remaining / math.sqrt(len(choices) - done))
            place, proven = _first(values, _oracle(plan, key, share, solver), key == "trains.capacity")
            if place < len(values):
                found.remedies.append(Remedy(key, now, values[place], proven))
            elif proven:
                found.no_help.append(key)
            if place < len(values) or proven:
                found.undecided.remove(key)
    except (Stop, KeyboardInterrupt):
        pass
    plan.explanation = found
    return found


def _choices(scenario: Scenario, free_timetable: bool) -> dict[str, tuple[float, Sequence[float]]]:
    """Each key's value now, and the values to try, from the smallest change to the largest."""
    trains, policy, step = scenario.settings.trains, scenario.settings.policy, scenario.step_s
    passengers = Passengers.of(scenario)
    busiest = int((passengers.crosses.T @ (passengers.unreserved + passengers.reserved)).sum(axis=1).max())
    booked = policy.booking_ratio or float(passengers.reserved.sum() / scenario.demand.total)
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
    return {key: choice for key, choice in choices.items() if len(choice[1])}


def _hundredths_below(share: float) -> list[float]:
    return [percent / 100 for percent in reversed(range(math.ceil(share * 100 - 1e-9)))]


def _oracle(plan: Plan, key: str, clock: Clock, solver: str) -> Callable[[float], bool | None]:
    """Tells whether a value of the key has a plan, or None if the time ran out."""

    def has_plan(value: float) -> bool | None:
        if clock.remaining <= 0:
            return None
        changed = plan.scenario.changed({key: value})
        # Half the time at most, so that one hard value leaves some for the others.
        limit = clock.remaining / 2
        if plan.given is None:
            tried = solve(changed, gap=1.0, time_limit=limit, solver=solver)
        else:
            tried = evaluate(changed, plan.given, gap=1.0, time_limit=limit)
        if tried.result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return None if tried.status == "unknown" else tried.status != "infeasible"

    return has_plan


def _first(values: Sequence[float], has_plan: Callable[[float], bool | None], near: bool) -> tuple[int, bool]:
    """The place of the first value with a plan, or the length; and whether the one before has provably none.

    A few values are tried in turn. Many are bisected, starting from the far end unless the answer is `near`.
    """
    low, high, proven = -1, len(values), True
    while high - low > 1:
        if len(values) <= _FEW:
            place = low + 1
        elif high < len(values):
            place = (low + high) // 2
        else:
            place = min(4 * low + 68, high - 1) if near else high - 1
        verdict = has_plan(values[place])
        if verdict:
            high = place
        else:
            low, proven = place, verdict is not None
    return high, proven
