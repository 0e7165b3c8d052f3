"""From a scenario to a checked plan."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from benders import variants
from benders.errors import UsageError
from benders.result import Progress, Result
from benders.scenario import Scenario, load
from benders.transit.booking.check import replay
from benders.transit.booking.direct import DirectArcProblem
from benders.transit.booking.indicator import DirectIndicatorProblem, IndicatorProblem
from benders.transit.booking.plan import Plan
from benders.transit.booking.problem import ArcProblem

ScenarioSource = Scenario | str | os.PathLike[str]

_PROBLEMS: dict[tuple[str, str], Any] = {
    ("benders", "arcs"): ArcProblem,
    ("direct", "arcs"): DirectArcProblem,
    ("benders", "indicator"): IndicatorProblem,
    ("direct", "indicator"): DirectIndicatorProblem,
}


def solve(
    scenario: ScenarioSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    method: str = "benders",
    formulation: str = "arcs",
    inequalities: bool = True,
    tightening: bool = True,
    gap: float = 0.005,
    time_limit: float | None = None,
    **options: Any,
) -> Plan:
    """Plan a scenario, given as such or as the path of its file.

    `overrides` replaces keys of the file, as in `{"trains.count": 40}`. `method` is `benders`, or
    `direct` for the undecomposed model. `formulation` is `arcs` or `indicator`, whose valid
    `inequalities` and big-M `tightening` can be turned off. The other options are those of `benders.solve`.
    """
    scenario = as_scenario(scenario, overrides)
    if (method, formulation) not in _PROBLEMS:
        raise UsageError(f"there is no method {method!r} with the formulation {formulation!r}")
    began = time.monotonic()
    if formulation == "indicator":
        problem = _PROBLEMS[method, formulation](scenario, inequalities, tightening)
    elif inequalities and tightening:
        problem = _PROBLEMS[method, formulation](scenario, gap)
    else:
        raise UsageError("only the indicator formulation has inequalities and a tightening to turn off")
    if time_limit is not None and time_limit > 0:
        time_limit = max(0.0, time_limit - (time.monotonic() - began))
    result = variants.solve(problem, gap=gap, time_limit=time_limit, **options)
    flows = None if result.objective is None else problem.flows(result)
    if method == "direct":
        result = replace(result, variant="direct")
        if flows and formulation == "indicator":
            result = _repriced(result, replay(scenario, flows).objective)
    return Plan(scenario, result, flows)


def as_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None) -> Scenario:
    """The scenario itself or the one in a file, with some keys replaced."""
    if isinstance(source, Scenario):
        return source.changed(overrides) if overrides else source
    return load(source, overrides)


def _repriced(result: Result, cost: float) -> Result:
    """Short of the optimum, the indicator model may overstate its products, and so its objective."""
    assert result.objective is not None
    bound = -math.inf if result.bound is None else result.bound
    if not bound - 1e-6 * abs(cost) <= cost < result.objective:
        return result
    last = Progress.of(result.seconds, min(bound, cost), cost)
    return replace(result, objective=cost, bound=last.bound, gap=last.gap, history=[*result.history, last])
