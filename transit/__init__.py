"""The transit planning models."""

from benders.transit.booking.check import PlanError
from benders.transit.booking.plan import Plan
from benders.transit.solving import solve

__all__ = ["Plan", "PlanError", "solve"]
