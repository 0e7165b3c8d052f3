"""The reservation model's entry in the table of models."""

from benders.transit.booking.solving import METHODS, OPTIONS
from benders.transit.booking.wording import figures, opening
from benders.transit.models import Plugin
from benders.transit.reservation.plan import ReservationPlan
from benders.transit.reservation.solving import evaluate, solve

MODEL = Plugin(METHODS, ReservationPlan, solve, evaluate, opening, figures, options=OPTIONS)
