"""A timetable against demand that it was not planned for."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benders.errors import UsageError
from benders.scenario import Scenario
from benders.scenario.timetable import read_timetable
from benders.scenario.writing import Row
from benders.transit.report.text import amount, counted
from benders.transit.solving import ScenarioSource, as_scenario
from benders.transit.studies.charts import bars
from benders.transit.studies.point import Point
from benders.transit.studies.running import Runner
from benders.transit.studies.study import Study, caveat, planned

_SHOWN = ("demand", "passengers", "objective", "average_wait_minutes", "subsidy", "detained")


def robustness(
    scenario: ScenarioSource,
    timetable: str | os.PathLike[str] | Sequence[int] | None = None,
    *,
    days: Iterable[str | os.PathLike[str]] = (),
    samples: int | None = None,
    noise: float = 0.05,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> Study:
    """The best passenger plan for one timetable under the scenario's demand, other `days`, and `samples`.

    The timetable is given as for `evaluate`, or else is the scenario's best. `days` are demand tables.
    There are 10 samples by default, and none if there are other days. See `perturbed` for `noise`.
    """
    base = as_scenario(scenario, overrides)
    cases = _cases(base, [*map(Path, days)], samples, noise, options.get("seed", 0))
    inputs = {path for _, case in cases for path in case.inputs} | {*base.inputs}
    if isinstance(timetable, str | os.PathLike):
        inputs.add(Path(timetable))
        timetable = [int(step) for step in read_timetable(Path(timetable), cases[0][1])]
    with Runner(inputs, **options) as runner:
        if timetable is None:
            (best,) = runner.along([Point("the timetable", base)])
            if not best.planned:
                rows = [{"demand": "as planned", **best.row}]
                cause = "has no plan" if best.infeasible else "stopped at a limit before any plan"
                return runner.finish(_study(rows, f"There is no timetable to test: the scenario {cause}."))
            timetable = best.departures
        departures = tuple(np.asarray(timetable).tolist())
        outcomes = runner.along([Point(name, case, departures) for name, case in cases], length=1)
        rows = [{"demand": name, **outcome.row} for (name, _), outcome in zip(cases, outcomes, strict=True)]
        return runner.finish(_study(rows, _sentence(rows)))


def perturbed(scenario: Scenario, noise: float, seed: int, sample: int) -> Scenario:
    """Poisson arrivals around the scenario's, scaled by one lognormal factor of mean 1 and sigma `noise`."""
    random, demand = np.random.default_rng([seed, sample]), scenario.demand
    level = random.lognormal(-(noise**2) / 2, noise)
    unreserved, reserved = (random.poisson(level * counts) for counts in (demand.unreserved, demand.reserved))
    return replace(scenario, demand=replace(demand, unreserved=unreserved, reserved=reserved))


def _cases(
    base: Scenario, days: list[Path], samples: int | None, noise: float, seed: int
) -> list[tuple[str, Scenario]]:
    own = base.days
    count = (0 if days or own else 10) if samples is None else samples
    if count < 0 or seed < 0 or not 0 <= noise <= 1:
        raise UsageError("the samples and the seed must be 0 or more, and the noise from 0 to 1")
    cases = [(day.name, day) for day in own] or [("as planned", base)]
    models = own or [base]
    cases += [(str(day), base.changed({"demand": str(day.absolute())})) for day in days]
    cases += [(f"sample {k + 1}", perturbed(models[k % len(models)], noise, seed, k)) for k in range(count)]
    return cases


def _study(rows: list[Row], sentence: str) -> Study:
    chart = bars(
        "One timetable under other demand", [row["demand"] for row in rows], rows, "objective", "Cost"
    )
    return Study("robustness", rows, _SHOWN, chart, sentence)


def _sentence(rows: list[Row]) -> str:
    costs = [row["objective"] for row in planned(rows)]
    text = f"The timetable carries everyone in {len(costs)} of {counted(len(rows), 'case')}"
    if costs:
        text += f", at a cost from {amount(min(costs))} to {amount(max(costs))}"
    if failed := [row["demand"] for row in rows if row["status"] == "infeasible"]:
        more = f" and {len(failed) - 3} more" if len(failed) > 3 else ""
        text += f"; no plan exists for {', '.join(failed[:3])}{more}"
    return text + caveat(rows)
