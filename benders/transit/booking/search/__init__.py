"""Large neighbourhood search over timetables, after Lu et al."""

from benders.transit.booking.search.run import search

__all__ = ["search"]
