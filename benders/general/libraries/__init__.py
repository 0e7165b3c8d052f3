"""Copies a Pyomo, PuLP or linopy model into arrays. None of them is imported unless its model is given."""

from benders.general.libraries.linopy_model import from_linopy
from benders.general.libraries.pulp_model import from_pulp
from benders.general.libraries.pyomo_model import from_pyomo

__all__ = ["from_linopy", "from_pulp", "from_pyomo"]
