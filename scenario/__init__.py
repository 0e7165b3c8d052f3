"""What a line and its demand are, and how they are read."""

from benders.scenario.demand import Demand, LeftOut
from benders.scenario.errors import InputError
from benders.scenario.line import Line
from benders.scenario.loading import load
from benders.scenario.scenario import Scenario
from benders.scenario.settings import Settings

__all__ = ["Demand", "InputError", "LeftOut", "Line", "Scenario", "Settings", "load"]
