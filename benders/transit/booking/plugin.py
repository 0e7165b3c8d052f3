"""The booking model's entry in the table of models."""

from benders.transit.booking.evaluating import evaluate
from benders.transit.booking.plan import BookingPlan
from benders.transit.booking.solving import METHODS, OPTIONS, solve
from benders.transit.booking.wording import figures, opening
from benders.transit.models import Plugin

MODEL = Plugin(METHODS, BookingPlan, solve, evaluate, opening, figures, options=(*OPTIONS, "details"))
