"""The modular model's entry in the table of models."""

from benders.transit.models import Plugin
from benders.transit.modular.evaluating import evaluate
from benders.transit.modular.plan import MEASURES, ModularPlan
from benders.transit.modular.solving import METHODS, solve
from benders.transit.modular.wording import figures, opening

MODEL = Plugin(METHODS, ModularPlan, solve, evaluate, opening, figures, measures=MEASURES)
