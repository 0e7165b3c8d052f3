"""The linear model (33) of Lu et al., whole."""

import numpy as np

from benders.engine.models.expression import Expression
from benders.engine.models.model import Model
from benders.subproblems.indicator import come_before
from benders.transit.booking.indicator import DirectIndicatorProblem
from benders.transit.reservation.rules import slot_limits


class DirectProblem(DirectIndicatorProblem):
    """The indicator model with slots. The products (30) are differences of the products (32)."""

    def add_rules(self, model: Model, before: Expression, boarded: Expression, detained: Expression) -> None:
        if self.scenario.settings.policy.fixed_slots:
            return
        demand, trains = self.passengers.unreserved, len(self.envelope.earliest)
        slots = model.variables("slots", int((demand > 0).sum()), upper=demand[demand > 0], integer=True)
        model.add(slots.sum().between(*slot_limits(self.scenario)))
        come = come_before(model, "booked", self.envelope, before, slots.scatter(demand > 0), demand)  # (32)
        others = boarded - (np.eye(trains) - np.eye(trains, k=-1)) @ come  # (12)
        model.add(others >= 0, others >= self.passengers.fairness * (others + detained))  # (17)
