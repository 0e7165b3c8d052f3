"""The transit planning models."""

from importlib import import_module
from types import ModuleType

from benders.transit.booking.days_plan import DaysPlan
from benders.transit.booking.plan import BookingPlan
from benders.transit.elastic.plan import ElasticPlan
from benders.transit.explaining import Explanation, explain
from benders.transit.first_train.plan import FirstTrainPlan
from benders.transit.modular.plan import ModularPlan
from benders.transit.plan import Plan, PlanError
from benders.transit.reservation.plan import ReservationPlan
from benders.transit.solving import evaluate, solve

__all__ = [
    "BookingPlan",
    "DaysPlan",
    "ElasticPlan",
    "Explanation",
    "FirstTrainPlan",
    "ModularPlan",
    "Plan",
    "PlanError",
    "ReservationPlan",
    "evaluate",
    "explain",
    "solve",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("report", "studies"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
