"""Reading a fares table."""

from pathlib import Path

import numpy as np

from benders.scenario.arrays import Floats
from benders.scenario.demand import Demand
from benders.scenario.errors import InputError
from benders.scenario.line import Line
from benders.scenario.settings import Input
from benders.scenario.tables.reading import read_table


def read_fares(path: Path, line: Line, demand: Demand, options: Input | None = None) -> Floats:
    """The fare of each pair in `demand`."""
    return fares_of(path, fare_matrix(path, line, options), line, demand)


def fare_matrix(path: Path, line: Line, options: Input | None = None) -> Floats:
    """The fares by origin and destination, with NaN where the table has none."""
    columns = ["origin", "destination", "fare"]
    table = read_table(path, columns, options, role="fares", stations=line.stations, matrix_of="fare")
    table.expect(columns)
    ends = table.stations("origin", line.stations), table.stations("destination", line.stations)
    listed = table.numbers("fare")
    matrix = np.full((len(line.stations),) * 2, np.nan)
    matrix[ends] = listed
    table.refuse(matrix[ends] != listed, "fare", "differs from another row's fare for the same trip")
    return matrix


def fares_of(path: Path, matrix: Floats, line: Line, demand: Demand) -> Floats:
    """Each pair's fare, which the table at `path` must have given."""
    fares = matrix[demand.origin, demand.destination]
    if (missing := np.isnan(fares)).any():
        pair = missing.argmax()
        origin, destination = line.stations[demand.origin[pair]], line.stations[demand.destination[pair]]
        raise InputError(f"{path}: no fare from {origin!r} to {destination!r}, a trip that has passengers")
    return fares
