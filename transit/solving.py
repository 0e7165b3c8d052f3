"""From a scenario to a checked plan."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from benders import variants
from benders.errors import UsageError
from benders.result import Progress, Result
from benders.scenario import Scenario, load
from benders.scenario.pricing import is_open
from benders.transit.booking.check import replay
from benders.transit.booking.direct import DirectArcProblem
from benders.transit.booking.indicator import DirectIndicatorProblem, IndicatorProblem
from benders.transit.booking.menu import solve_menu
from benders.transit.booking.plan import Plan
from benders.transit.booking.problem import ArcProblem
from benders.transit.booking.warm import Warm

ScenarioSource = Scenario | str | os.PathLike[str]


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
    warm: Warm | None = None,
    **options: Any,
) -> Plan:
    """Plan a scenario, given as such or as the path of its file.

    `overrides` replaces keys of the file, as in `{"trains.count": 40}`. `method` is `benders`, or
    `direct` for the undecomposed model. `formulation` is `arcs` or `indicator`, whose valid
    `inequalities` and big-M `tightening` can be turned off. `warm` is that of a neighbouring scenario's plan,
    whose timetable and cuts are reused where they hold. The other options are those of `benders.solve`.
    """
    scenario = as_scenario(scenario, overrides)
    if method not in ("benders", "direct") or formulation not in ("arcs", "indicator"):
        raise UsageError(f"there is no method {method!r} with the formulation {formulation!r}")
    if formulation != "indicator" and not (inequalities and tightening):
        raise UsageError("only the indicator formulation has inequalities and a tightening to turn off")
    if scenario.days:
        if (method, formulation) != ("benders", "arcs"):
            raise UsageError("many days need the method benders and the formulation arcs")
        from benders.transit.booking.days import solve_days

        return solve_days(scenario, gap=gap, time_limit=time_limit, warm=warm, **options)
    if is_open(scenario):
        switches: dict[str, Any] = {
            "method": method,
            "formulation": formulation,
            "inequalities": inequalities,
            "tightening": tightening,
        }
        return solve_menu(scenario, partial(solve, warm=warm, **switches, **options), gap, time_limit)
    began = time.monotonic()
    if formulation == "indicator":
        kind = IndicatorProblem if method == "benders" else DirectIndicatorProblem
        problem: Any = kind(scenario, inequalities, tightening)
    else:
        problem = ArcProblem(scenario, gap, warm) if method == "benders" else DirectArcProblem(scenario)
    if time_limit is not None and time_limit > 0:
        time_limit = max(0.0, time_limit - (time.monotonic() - began))
    result = variants.solve(problem, gap=gap, time_limit=time_limit, **options)
    flows = None if result.objective is None else problem.flows(result)
    if method == "direct":
        result = replace(result, variant="direct")
        if flows and formulation == "indicator":
            result = _repriced(result, replay(scenario, flows).objective)
    plan = Plan(scenario, result, flows)
    if flows and isinstance(problem, ArcProblem):
        plan.warm = problem.warm(flows)
    return plan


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
