"""The frame of a time-distance diagram."""

import numpy as np

from benders.scenario import Line
from benders.scenario.arrays import Floats
from benders.transit.report.axes import Axis, Frame

LOAD = "Load, as a share of capacity"


def line_frame(line: Line, start: float, end: float) -> tuple[Frame, Floats]:
    """The frame, and each station's place. Running time stands in for distance, with room for the names."""
    places = np.append(0, np.maximum(line.run_s, max(0.7 * line.run_s.mean(), 1)).cumsum())
    y = Axis(places[-1], 0, list(zip(places.tolist(), line.stations, strict=True)))
    height = float(np.clip(14 * places[-1] / np.diff(places).min(), 260, 1100))
    return Frame.of(Axis.of_clock(start, end, "Time of day"), y, height), places
