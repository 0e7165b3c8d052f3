"""What a line and its demand are, and how they are read."""

from benders.scenario.demand import Demand, LeftOut
from benders.scenario.errors import InputError
from benders.scenario.examples import write_example
from benders.scenario.line import Line
from benders.scenario.loading import load
from benders.scenario.scenario import Scenario
from benders.scenario.synthetic import commuter_demand

__all__ = ["Demand", "InputError", "LeftOut", "Line", "Scenario", "commuter_demand", "load", "write_example"]
