"""What a planner reads before and after a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from benders.cli.text import amount, percent

if TYPE_CHECKING:
    from benders.scenario import Scenario

_STOPS = {
    "time_limit": "Stopped at the time limit",
    "interrupted": "Interrupted",
    "root_only": "Stopped after the root node",
    "stalled": "The search stopped finding better plans",
    "iterations": "The search made all its moves",
    "numerical": "Stopped by numerical trouble",
}


def opening_lines(scenario: Scenario) -> list[str]:
    """The size of the scenario, and who is not part of it."""
    left_out = scenario.demand.left_out
    total = sum(day.demand.total for day in scenario.days or [scenario])
    days = f" on {len(scenario.days)} days" if len(scenario.days) > 1 else ""
    lines = [
        scenario.name,
        f"{len(scenario.line.stations)} stations, {total:,} passengers{days}, "
        f"{scenario.settings.trains.count} trains, {scenario.steps} steps of {scenario.step_s} s",
    ]
    reasons = {
        "outside the window": left_out.outside_window,
        "in the other direction": left_out.other_direction,
        "ending where they start": left_out.same_station,
    }
    if left_out.total:
        parts = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
        lines.append(f"Left out {left_out.total:,} passengers{' on an average day' if days else ''}: {parts}")
    return lines


def closing_lines(summary: Mapping[str, Any], capacity: int) -> list[str]:
    """How the run ended, and the plan's main figures if there is one."""
    if summary["objective"] is None:
        return _no_plan(summary)
    if "days" in summary:
        return _days_lines(summary, capacity)
    departures, (start, end) = summary["departures"], summary["fullest_section"]
    figures = {
        "Trains": f"{len(departures)}, leaving from {departures[0]} to {departures[-1]}",
        "Average wait": f"{summary['average_wait_minutes']:.2f} min for {summary['passengers']:,} passengers",
        "Detained": f"{summary['detained']:,} left for the next train",
        **(_slots(summary) if summary["model"] == "reservation" else _shifts(summary)),
        "Fullest train": f"{summary['fullest_load']:,} of {capacity:,} "
        f"(train {summary['fullest_train']}, {start} to {end})",
        **_fares(summary),
        "Cost": amount(summary["objective"]),
        "Gap": _gap(summary),
    }
    return _headed(summary, figures)


def _shifts(summary: Mapping[str, Any]) -> dict[str, str]:
    return {"Shifted": f"{summary['shifted']:,} to an earlier time", "Subsidy": amount(summary["subsidy"])}


def _slots(summary: Mapping[str, Any]) -> dict[str, str]:
    return {
        "Slots": f"{summary['slots']:,}, for {percent(summary['reserved_share'])} of the passengers",
        "Congestion": f"{summary['congestion']:,}, the sum of each train's largest crowd",
    }


def _days_lines(summary: Mapping[str, Any], capacity: int) -> list[str]:
    from benders.transit.report.days_words import gain

    departures, (start, end) = summary["departures"], summary["fullest_section"]
    figures = {
        "Trains": f"{len(departures)}, leaving from {departures[0]} to {departures[-1]} on every day",
        "Average wait": f"{summary['average_wait_minutes']:.2f} min",
        "Fullest train": f"{summary['fullest_load']:,} of {capacity:,} "
        f"({summary['fullest_day']}, train {summary['fullest_train']}, {start} to {end})",
        **_fares(summary),
        "Mean cost": amount(summary["objective"]),
        "Gap": _gap(summary),
    }
    days = [
        f"  {day['day']}: costs {amount(day['objective'])} for {day['passengers']:,} passengers, "
        f"with {day['detained']:,} detained and {day['shifted']:,} shifted"
        for day in summary["days"]
    ]
    return [*_headed(summary, figures), "Day by day:", *days, *filter(None, [gain(summary)])]


def _fares(summary: Mapping[str, Any]) -> dict[str, str]:
    if not (levels := summary.get("fare_levels")):
        return {}
    return {
        "Fares": f"{levels['peak']:g} times the table's in the peak, {levels['off_peak']:g} outside it",
        "Mean revenue" if "days" in summary else "Revenue": amount(summary["revenue"]),
    }


def _headed(summary: Mapping[str, Any], figures: Mapping[str, str]) -> list[str]:
    if summary["status"] == "optimal":
        headline = f"Solved in {summary['seconds']:.1f} s. The plan is checked against every rule."
    else:
        headline = f"{_stop(summary)}. The best plan so far is checked against every rule."
    return [headline, *(f"  {label:<15}{value}" for label, value in figures.items())]


def model_lines(summary: Mapping[str, Any]) -> list[str]:
    """How the run of a model file ended."""
    if summary["status"] in ("infeasible", "unbounded"):
        return [f"The model is {summary['status']}."]
    if summary["objective"] is None:
        headline = f"{_stop(summary)}, before any solution was found."
    elif summary["status"] == "optimal":
        headline = f"Solved in {summary['seconds']:.1f} s. The solution is checked against the original rows."
    else:
        headline = f"{_stop(summary)}. The best solution so far is checked against the original rows."
    figures = {"objective": ".10g", "bound": ".10g", "gap": ".4%"}
    known = {name: form for name, form in figures.items() if summary[name] is not None}
    return [headline, *(f"  {name.title():<11}{summary[name]:{form}}" for name, form in known.items())]


def _no_plan(summary: Mapping[str, Any]) -> list[str]:
    if summary["status"] == "infeasible":
        what = "timetable" if summary["variant"] == "evaluate" else "scenario"
        lines = [f"The {what} is infeasible: no plan carries everyone within the rules."]
        if "days" in summary:
            from benders.transit.report.days_words import obstacles

            lines += obstacles(summary)
        return lines
    if summary["status"] == "unbounded":
        return ["The model is unbounded: its cost has no lowest value."]
    lines = [f"{_stop(summary)}, before any plan was found."]
    if summary["bound"] is not None:
        lines.append(f"No plan costs less than {amount(summary['bound'])}.")
    return lines


def _stop(summary: Mapping[str, Any]) -> str:
    return f"{_STOPS.get(summary['stop_reason'], 'Stopped')} ({summary['seconds']:.1f} s)"


def _gap(summary: Mapping[str, Any]) -> str:
    if summary["bound"] is None or summary["gap"] is None:
        return "unknown, as there is no bound yet"
    plans = "plan with this timetable" if summary["variant"] == "evaluate" else "plan"
    return f"{percent(summary['gap'])} (no {plans} costs less than {amount(summary['bound'])})"
