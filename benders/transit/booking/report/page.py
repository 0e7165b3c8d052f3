"""`report.html` for a booking plan: the answer first, then the evidence."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benders.transit.booking.days_plan import DaysPlan
from benders.transit.booking.report import plots, tables, words
from benders.transit.booking.report.counts import Counts
from benders.transit.booking.report.days_page import days_page
from benders.transit.report.document import document, lead, paragraph, section
from benders.transit.report.progress import plot_bounds
from benders.transit.report.words import left_out, other_notes, proof

if TYPE_CHECKING:
    from benders.transit.booking.plan import BookingPlan


def page(plan: BookingPlan) -> str:
    """The report as one HTML file that works offline. Raises `UsageError` if the run found no plan."""
    if isinstance(plan, DaysPlan) and plan.days:
        return days_page(plan)
    parts = [
        lead(words.answer(plan)),
        tables.main_figures(plan),
        paragraph(words.cost(plan)),
        paragraph(left_out(plan)),
        *trains_and_queues(plan),
        section("Who travels earlier", words.demand(Counts(plan)), plots.plot_demand(plan)),
        *limits_and_proof(plan),
    ]
    return document(plan.scenario.name, parts)


def trains_and_queues(plan: BookingPlan) -> list[str]:
    """The sections on the timetable, the loads and the queues."""
    counts = Counts(plan)
    return [
        section("When the trains run", words.trains(counts), plots.plot_time_distance(plan)),
        tables.departures(counts),
        section("How full the trains are", words.loads(counts), plots.plot_loads(plan)),
        section("Where people wait", words.queues(counts), plots.plot_queues(plan)),
    ]


def limits_and_proof(plan: BookingPlan) -> list[str]:
    """The sections on entry limits and on the bound, and any notes."""
    counts = Counts(plan)
    parts = [
        section("Entry limits for staff", words.limits(counts), plots.plot_entry_limits(plan)),
        tables.limits(counts),
        tables.admissions(counts),
        section("How close to the best this is", proof(plan), plot_bounds(plan)),
    ]
    return [*parts, section("Notes", ""), *map(paragraph, other_notes(plan))] if other_notes(plan) else parts
