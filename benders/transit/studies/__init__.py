"""Policy studies: many solves of one scenario, as a table, a chart and a sentence.

Every study takes a scenario or its path, `overrides` as `solve` does, and the options of `Runner`.
"""

from benders.transit.studies.booking_ratios import booking
from benders.transit.studies.fleet_sizes import fleet
from benders.transit.studies.frontier import pareto
from benders.transit.studies.grid import sweep
from benders.transit.studies.other_days import robustness
from benders.transit.studies.rivals import baselines
from benders.transit.studies.study import Study

__all__ = ["Study", "baselines", "booking", "fleet", "pareto", "robustness", "sweep"]
