"""From a scenario to a checked plan."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from benders import variants
from benders.errors import UsageError
from benders.scenario import Scenario, load
from benders.transit.booking.direct import DirectArcProblem
from benders.transit.booking.plan import Plan
from benders.transit.booking.problem import ArcProblem

_PROBLEMS: dict[tuple[str, str], Any] = {
    ("benders", "arcs"): ArcProblem,
    ("direct", "arcs"): DirectArcProblem,
}


def solve(
    scenario: Scenario | str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    method: str = "benders",
    formulation: str = "arcs",
    gap: float = 0.005,
    time_limit: float | None = None,
    **options: Any,
) -> Plan:
    """Plan a scenario, given as such or as the path of its file.

    `overrides` replaces keys of the file, as in `{"trains.count": 40}`. `method` is `benders`, or
    `direct` for the undecomposed model. The other options are those of `benders.solve`.
    """
    if not isinstance(scenario, Scenario):
        scenario = load(scenario, overrides)
    elif overrides:
        raise UsageError("overrides apply to a scenario's file, not to one that is already loaded")
    if (method, formulation) not in _PROBLEMS:
        raise UsageError(f"there is no method {method!r} with the formulation {formulation!r}")
    began = time.monotonic()
    problem = _PROBLEMS[method, formulation](scenario, gap)
    if time_limit is not None and time_limit > 0:
        time_limit = max(0.0, time_limit - (time.monotonic() - began))
    result = variants.solve(problem, gap=gap, time_limit=time_limit, **options)
    if method == "direct":
        result = replace(result, variant="direct")
    return Plan(scenario, result, None if result.objective is None else problem.flows(result))
