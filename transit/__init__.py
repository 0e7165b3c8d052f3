"""The transit planning models."""

from benders.transit.booking.check import PlanError
from benders.transit.booking.plan import Plan
from benders.transit.evaluating import evaluate
from benders.transit.explaining import Explanation, explain
from benders.transit.solving import solve

__all__ = ["Explanation", "Plan", "PlanError", "evaluate", "explain", "solve"]
