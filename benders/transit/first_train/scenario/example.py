"""A small synthetic network with bridging buses."""

from benders.transit.first_train.scenario.synthetic import network_files

BUSES = """\
[buses]                      # Without this section, only the trains are timed. Every key is optional.
limit = 6                    # Buses on all routes together. Leave it out for no limit.
per_route = 4                # The most on one route. A route follows one line.
min_wait_s = 1200            # A transfer may use a bus if its wait for the train is at least this long,
min_passenger_minutes = 100  # and its passengers together would wait at least this many minutes.
headway_s = 900              # The time between two buses of a route.
run_factor = 1.5             # A bus's running time, as a multiple of the train's.
dwell_s = 60                 # A bus's time at each station.
# walk_s = 120               # From the train to the bus stop. By default, each transfer's own walk_s.
# earliest = "05:00"         # Limits on when a route's first bus leaves its first stop.
# latest = "05:40"
"""

SCENARIO = f"""\
# Four two-way lines that cross at seven stations, early in the morning.
# The network and its passengers are SYNTHETIC, drawn by a seeded generator.
# Replace the tables with your own.

name = "First trains and bridging buses, synthetic network"
model = "first-train"

# The tables, by paths relative to this file. A line is one direction of a route.
lines = "lines.csv"          # line, earliest, latest, headway_s, and optionally today's first departure
stations = "stations.csv"    # line, station, run_s (to the next one), dwell_s; in running order
transfers = "transfers.csv"  # station, from_line, to_line, passengers, walk_s

{BUSES}"""


def files() -> dict[str, str]:
    """The example's files, by name."""
    tables = network_files(seed=1, routes=4, crossings=7, directions=56, window_minutes=10)
    return {**tables, "scenario.toml": SCENARIO}
