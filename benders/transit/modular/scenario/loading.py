"""Reading the tables that a modular scenario names."""

from pathlib import Path

from benders.scenario.base import scenario_name, table_path
from benders.scenario.counts.codes import with_codes
from benders.scenario.counts.demand_table import read_demand, require_passengers
from benders.scenario.line import read_line
from benders.transit.modular.scenario.scenario import ModularScenario
from benders.transit.modular.scenario.settings import ModularSettings
from benders.transit.modular.scenario.skewing import read_clocks, read_skewed_demand, steady_clocks


def from_settings(file: Path, settings: ModularSettings) -> ModularScenario:
    """Read the tables that the settings of this scenario file name."""
    stations, table = (
        table_path(file, "stations", settings.stations),
        table_path(file, "demand", settings.demand),
    )
    inputs, window, options = [file, stations, table], settings.window, settings.input
    line = read_line(stations, options)
    options, codes = with_codes(file, options, line.stations)
    inputs += codes
    if settings.running_times is None:
        clocks = steady_clocks(line, window)
        demand = read_demand(table, line, window, options=options)
    else:
        inputs.append(table_path(file, "running_times", settings.running_times))
        clocks = read_clocks(inputs[-1], line, window, options)
        demand = read_skewed_demand(table, line, window, clocks, options)
    require_passengers(table, demand, window)
    return ModularScenario(
        scenario_name(file, settings), file, settings, line, demand, clocks, inputs=tuple(inputs)
    )
