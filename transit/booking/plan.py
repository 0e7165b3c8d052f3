"""The answer to a booking scenario: a checked plan, or the reason why there is none."""

import math
import os
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benders.program import Array
from benders.result import Result
from benders.scenario import Scenario
from benders.scenario.writing import Row, clock_at, csv_text, demand_rows
from benders.transit import gtfs
from benders.transit.booking.check import Figures, PlanError, replay
from benders.transit.booking.fixed import even_departures, solve_even
from benders.transit.booking.flows import Flows
from benders.transit.booking.tables import COLUMNS, boarding_rows, shift_rows, timetable_rows
from benders.transit.output import write_output

if TYPE_CHECKING:
    from benders.transit.booking.warm import Warm
    from benders.transit.explaining import Explanation

FILES = (*COLUMNS, "gtfs.zip", "report.html")
_FIGURES = (
    "waiting_minutes",
    "subsidy",
    "average_wait_minutes",
    "detained",
    "shifted",
    "fullest_load",
    "revenue",
)


class Plan:
    """A timetable and its passengers' flows, replayed against the rules on construction.

    When the run found no plan, `flows` and `figures` are None and the plan's tables are empty.
    """

    def __init__(
        self, scenario: Scenario, result: Result, flows: Flows | None, given: Array | None = None
    ) -> None:
        self.given = given
        """The departures, as steps, if the timetable was given and not chosen."""
        self.warm: Warm | None = None
        """What `solve` can reuse for a neighbouring scenario."""
        self.explanation: Explanation | None = None
        self.scenario = scenario
        self.result = result
        self.flows = flows
        self.figures = None if flows is None else replay(scenario, flows)
        _check_cost(self.figures, result.objective)

    def __repr__(self) -> str:
        return (
            f"Plan({self.scenario.name!r}, status={self.status}, objective={self.objective}, gap={self.gap})"
        )

    @property
    def status(self) -> str:
        """`optimal` (within the gap), `feasible`, `infeasible` or `unknown`."""
        return self.result.status

    @property
    def objective(self) -> float | None:
        """The cost of this plan."""
        return self.result.objective

    @property
    def bound(self) -> float | None:
        """No plan costs less than this."""
        return self.result.bound

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the objective."""
        return self.result.gap

    @property
    def notes(self) -> list[str]:
        """What the run had to say, and what the exported feed lacks."""
        return [*self.result.notes, *(gtfs.notes(self.scenario) if self.flows else ())]

    @cached_property
    def even_headway(self) -> "Plan":
        """The same trains at an even headway, with the best passenger plan for them."""
        departures = even_departures(self.scenario)
        if self.flows and np.array_equal(departures, self.flows.departures):
            return self
        return Plan(self.scenario, *solve_even(self.scenario).result(), given=departures)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. A missing figure is None."""
        scenario, figures, pricing = self.scenario, self.figures, self.scenario.settings.pricing
        return {
            "name": scenario.name,
            "model": scenario.settings.model,
            **self.result.summary(),
            "passengers": scenario.demand.total,
            "left_out": asdict(scenario.demand.left_out),
            **{name: getattr(figures, name) if figures else None for name in _FIGURES},
            **self._fullest(),
            "fare_levels": dict(zip(("peak", "off_peak"), pricing.levels[-1], strict=True))
            if pricing and figures
            else None,
            "departures": self.departures or None,
            "notes": self.notes,
            "explanation": self.explanation and asdict(self.explanation),
            "tables": list(FILES) if figures else [],
        }

    @cached_property
    def departures(self) -> list[str]:
        """The clock times at which trains leave the first station."""
        line, window = self.scenario.line, self.scenario.settings.window
        return [clock_at(line, window, 0, step) for step in self.flows.departures] if self.flows else []

    @cached_property
    def timetable(self) -> list[Row]:
        """Rows of `train, station, arrival, departure`."""
        return timetable_rows(self.scenario, self.flows.departures) if self.flows else []

    @cached_property
    def boarding(self) -> list[Row]:
        """Rows of `train, origin, destination, reserved, unreserved, detained`."""
        return boarding_rows(self.scenario, self.flows) if self.flows else []

    @cached_property
    def shifts(self) -> list[Row]:
        """Rows of `origin, destination, from_time, to_time, passengers`."""
        return shift_rows(self.scenario, self.flows) if self.flows else []

    @cached_property
    def demand(self) -> list[Row]:
        """Rows of `origin, destination, time, passengers, reserved`: the demand as used, before shifts."""
        return demand_rows(self.scenario.line, self.scenario.settings.window, self.scenario.demand)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write the summary, and a plan's tables, feed and report, in place of an earlier run's."""
        files: dict[str, str | bytes] = {}
        if self.flows:
            from benders.transit.report import page

            solve_even(self.scenario)  # for the report, while the tables are made
            files = {
                name: csv_text(columns, getattr(self, Path(name).stem)) for name, columns in COLUMNS.items()
            }
            files["gtfs.zip"] = gtfs.feed(self.scenario, self.flows.departures)
            files["report.html"] = page(self)
        write_output(Path(directory), self.summary, files, self.scenario.inputs)

    def _fullest(self) -> dict[str, Any]:
        """Which train is the fullest, and on which section."""
        if self.figures is None:
            return {"fullest_train": None, "fullest_section": None}
        loads = self.figures.loads
        train, section = map(int, np.unravel_index(loads.argmax(), loads.shape))
        ends = self.scenario.line.stations[section : section + 2]
        return {"fullest_train": train + 1, "fullest_section": list(ends)}


def _check_cost(figures: Figures | None, claimed: float | None) -> None:
    if figures is None:
        if claimed is not None:
            raise PlanError(f"the solver reports a cost of {claimed} but no plan")
    elif claimed is None or not math.isclose(figures.objective, claimed, rel_tol=1e-6, abs_tol=1e-6):
        raise PlanError(f"the plan costs {figures.objective} when replayed, but the solver reports {claimed}")
