# The public names. Type checkers read this file, and so does the package.

from benders.transit.booking.studies.fleet_sizes import fleet as fleet
from benders.transit.booking.studies.frontier import pareto as pareto
from benders.transit.booking.studies.other_days import robustness as robustness
from benders.transit.booking.studies.ratios import booking as booking
from benders.transit.studies.grid import sweep as sweep
from benders.transit.studies.simpler import baselines as baselines
from benders.transit.studies.study import Study as Study
