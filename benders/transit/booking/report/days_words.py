"""Sentences about a run for many days, from its summary."""

from collections.abc import Mapping
from typing import Any

from benders.transit.report.text import amount, percent

_RIVAL = "A timetable planned for the average day"


def gain(summary: Mapping[str, Any]) -> str:
    """What planning for all days gains over planning for their average, if that was asked."""
    average = summary["average_day"]
    if risk := summary.get("risk"):
        return f"The worst {percent(1 - risk['level'])} of the days cost {amount(risk['cvar'])} on average."
    if average is None:
        return ""
    match average["status"]:
        case "fails":
            return f"{_RIVAL} cannot carry {', '.join(average['uncarried'])}."
        case "infeasible":
            return "The average day, in whole passengers, has no plan to compare with."
        case "unknown":
            return "The run stopped before it could compare with a timetable planned for the average day."
    if average["gain"] <= 1e-9 * average["objective"]:
        return f"{_RIVAL} is as good as any that was found, so the gain is 0."
    return (
        f"{_RIVAL} costs {amount(average['objective'])} on these days, so this one saves "
        f"{amount(average['gain'])} a day ({percent(average['gain'] / average['objective'])})."
    )


def obstacles(summary: Mapping[str, Any]) -> list[str]:
    """Which days make an infeasible run so."""
    uncarried, undecided = (", ".join(summary[key]) for key in ("uncarried_days", "undecided_days"))
    lines = []
    if uncarried and summary["variant"] == "evaluate":
        lines.append(f"This timetable cannot carry {uncarried}.")
    elif uncarried:
        lines.append(f"No timetable can carry {uncarried}, even without the other days.")
    if undecided:
        lines.append(f"The run stopped before it could tell whether these can be carried alone: {undecided}.")
    return lines or ["Each day can be carried alone, but no one timetable carries them all."]
