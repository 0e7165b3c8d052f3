"""The transit planning models."""

from benders.transit.booking.check import PlanError
from benders.transit.booking.days_plan import DaysPlan
from benders.transit.booking.plan import Plan
from benders.transit.evaluating import evaluate
from benders.transit.explaining import Explanation, explain
from benders.transit.solving import solve

__all__ = ["DaysPlan", "Explanation", "Plan", "PlanError", "evaluate", "explain", "solve"]
