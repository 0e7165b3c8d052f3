"""A plan as one web page, and each of its plots alone."""

from benders.transit.report.booking_plots import (
    plot_demand,
    plot_entry_limits,
    plot_loads,
    plot_queues,
    plot_time_distance,
)
from benders.transit.report.pages import page
from benders.transit.report.progress import plot_bounds
from benders.transit.report.reservation_plots import plot_crowds, plot_slots
from benders.transit.report.svg import Picture

__all__ = [
    "Picture",
    "page",
    "plot_bounds",
    "plot_crowds",
    "plot_demand",
    "plot_entry_limits",
    "plot_loads",
    "plot_queues",
    "plot_slots",
    "plot_time_distance",
]
