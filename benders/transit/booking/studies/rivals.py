"""The optimised plan beside simpler ways to run the line."""

from collections.abc import Mapping, Sequence
from typing import Any

from benders.engine.errors import UsageError
from benders.scenario import Scenario
from benders.scenario.tables.writing import Row
from benders.transit.booking.fixed import even_departures
from benders.transit.booking.studies.simulation import simulate
from benders.transit.booking.studies.slot_rivals import FIRST_COME, check_share, slot_baselines, unproven
from benders.transit.report.text import amount, counted
from benders.transit.solving import ScenarioSource, as_scenario
from benders.transit.studies.charts import bars
from benders.transit.studies.measures import has_slots, one_line
from benders.transit.studies.point import Point
from benders.transit.studies.running import Runner
from benders.transit.studies.study import Study, caveat

_SHOWN = ("approach", "objective", "waiting_minutes", "subsidy", "overloads", "fullest_load", "stranded")
_SLOTS_SHOWN = ("approach", "objective", "waiting_minutes", "congestion", "reserved_percent", "stranded")
_MODULAR_SHOWN = ("approach", "objective", "operating_cost", "waiting_minutes", "vehicles", "units_needed")


def baselines(
    scenario: ScenarioSource,
    *,
    fixed_share: float | None = None,
    units: int | None = None,
    headways_s: Sequence[float] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> Study:
    """The best plan beside simpler timetables, and beside less control of its passengers.

    For reservation slots, one baseline gives `fixed_share` of the passengers a slot: half by default.
    For modular vehicles, the baselines are fixed trains of `units` at each of `headways_s`.
    """
    base = as_scenario(scenario, overrides)
    if base.settings.model == "modular" and fixed_share is None:
        return _against_fixed_trains(base, units, headways_s, options)
    if units is not None or headways_s is not None:
        raise UsageError('fixed trains of some units or headways need model = "modular"')
    if fixed_share is not None and not has_slots(base):
        raise UsageError('a share of fixed slots needs model = "reservation"')
    base = one_line(base, "baselines")
    if base.days:
        raise UsageError("the baselines are for one day; set demand to one of the scenario's tables")
    if base.settings.pricing:
        raise UsageError("the baselines are for the table's fares; leave out the section [pricing]")
    share, slots = 0.5 if fixed_share is None else fixed_share, has_slots(base)
    if slots:
        check_share(base, share)
    with Runner(base.inputs, **options) as runner:
        found = slot_baselines(runner, base, share) if slots else _booking_baselines(runner, base)
        rows = [
            {
                "approach": name,
                **row,
                "stranded": row.get("stranded", None if row["objective"] is None else 0),
            }
            for name, row in found.items()
        ]
        chart = bars("The plan and its baselines", [*found], rows, "objective", "Cost")
        sentence = _sentence(rows) + (unproven(found[FIRST_COME]) if slots else "")
        return runner.finish(Study("baselines", rows, _SLOTS_SHOWN if slots else _SHOWN, chart, sentence))


def _against_fixed_trains(
    base: Any, units: int | None, headways_s: Sequence[float] | None, options: Mapping[str, Any]
) -> Study:
    from benders.transit.modular.baselines import fixed_service

    fixed = fixed_service(base, units=units, headways_s=headways_s)
    with Runner(base.inputs, **options) as runner:
        rows = [{"approach": "modular", **runner.along([Point("modular", base)])[0].row}]
        for row in fixed:
            status = "infeasible" if row["objective"] is None else "simulated"
            rows.append({key: row.get(key) for key in rows[0]} | {"status": status})
        chart = bars(
            "The plan and fixed trains", [row["approach"] for row in rows], rows, "objective", "Cost"
        )
        return runner.finish(Study("baselines", rows, _MODULAR_SHOWN, chart, _sentence(rows)))


def _booking_baselines(runner: Runner, base: Scenario) -> dict[str, Row]:
    points = [Point("optimised", base), Point("even headway", base, tuple(even_departures(base).tolist()))]
    best, even = runner.along(points, length=1)
    found = {"optimised": best.row, "even headway": even.row}
    if best.planned:
        name, unshifted = "flow control alone", base.changed({"policy.max_shift_s": 0})
        found[name] = runner.along([Point(name, unshifted, tuple(best.departures))])[0].row
        found["no capacity limit"] = simulate(base, best.departures, limited=False)
        found[FIRST_COME] = simulate(base, best.departures)
    return found


def _sentence(rows: list[Row]) -> str:
    best, *others = rows
    if best["objective"] is None:
        return f"No plan {'exists' if best['status'] == 'infeasible' else 'was found'}{caveat(rows)}"
    clauses = "; ".join(f"{row['approach']} {_fate(row)}" for row in others)
    return f"The {best['approach']} plan costs {amount(best['objective'])}; {clauses}{caveat(rows)}"


def _fate(row: Row) -> str:
    if row.get("stranded"):
        return f"strands {counted(row['stranded'], 'passenger')}"
    if row["objective"] is None:
        return "has no plan" if row["status"] == "infeasible" else "is undecided"
    overloads = f" with {counted(row['overloads'], 'overload')}" if row.get("overloads") else ""
    return f"costs {amount(row['objective'])}{overloads}"
