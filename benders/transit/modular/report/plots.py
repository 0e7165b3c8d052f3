"""The plots of a modular plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from benders.scenario.arrays import Floats
from benders.transit.report.axes import Axis, Frame
from benders.transit.report.colours import BLUE, COOL, GREY, ORANGE, Scale
from benders.transit.report.legend import area_key, legend, line_key, scale_keys
from benders.transit.report.marks import bars, coloured_lines, steps
from benders.transit.report.svg import Picture, fill, label, stroke

if TYPE_CHECKING:
    from benders.transit.modular.plan import ModularPlan


def plot_vehicles(plan: ModularPlan) -> Picture:
    """A bar for each vehicle: its places, its highest load, and on top its units where there is room."""
    scenario = plan.scenario
    leaves, half = _leaves(plan)[:, 0], scenario.min_headway * scenario.step_s / 2
    half = min(half, 2.5 * scenario.step_s)
    places, loads = (np.array([row[key] for row in plan.vehicles]) for key in ("places", "fullest_load"))
    frame = Frame.of(
        _clock(plan, half), Axis.of_numbers(0, 1.08 * places.max(), "Passengers", whole=True), 240
    )
    edges = np.column_stack([leaves - half, leaves + half]).ravel()
    parts, keys = [frame.grid()], []
    for values, colour, name in ((places, COOL[1], "Places"), (loads, BLUE, "Highest load")):
        with_gaps = np.column_stack([values, 0 * values]).ravel()[:-1]
        parts.append(fill(bars(frame, edges, with_gaps), colour, name=name))
        keys.append(area_key(colour, name))
    x, y = frame.across(leaves), frame.down(places)
    if (np.diff(x) >= 14).all():
        parts += [label(x[k], y[k] - 9, str(units), "middle") for k, (_, units) in enumerate(plan.dispatches)]
    return Picture.of("Each vehicle's length and load", frame.end, [*parts, frame.axes(), legend("", keys)])


def plot_stock(plan: ModularPlan) -> Picture:
    """The units that stand ready at the first station."""
    assert plan.figures
    scenario, stock = plan.scenario, plan.scenario.settings.vehicles.units
    edges = np.append(scenario.clocks[:, 0], scenario.clocks[-1, 0] + scenario.step_s)
    frame = Frame.of(_clock(plan, scenario.step_s), Axis.of_numbers(0, stock, "Units", whole=True), 180)
    parts = [
        frame.grid(),
        frame.axes(),
        stroke(steps(frame, edges[[0, -1]], [stock]), GREY, dashed=True, name="All units"),
        stroke(steps(frame, edges, stock - np.append(0, plan.figures.in_use)), ORANGE, 2, name="In stock"),
        legend("", [line_key(ORANGE, "In stock"), line_key(GREY, "All units", dashed=True)]),
    ]
    return Picture.of("Units in stock", frame.end, parts)


def plot_runs(plan: ModularPlan) -> Picture:
    """A time-distance diagram, coloured by how full each vehicle is."""
    assert plan.figures
    stations, leaves, scale = plan.scenario.line.stations, _leaves(plan), Scale.of_shares()
    shares = plan.figures.loads / np.array([[row["places"]] for row in plan.vehicles])
    x = Axis.of_clock(float(plan.scenario.clocks[0, 0]), float(leaves.max()), "Time")
    frame = Frame.of(x, Axis.of_rows(stations), min(max(20 * len(stations), 160), 640))
    lines = coloured_lines(frame, leaves, np.arange(len(stations))[None] + 0.5, shares.round(9), scale)
    parts = [frame.grid(), lines, frame.axes(), legend("Load", scale_keys(scale))]
    return Picture.of("The vehicles along the line", frame.end, parts)


def _leaves(plan: ModularPlan) -> Floats:
    return plan.scenario.clocks[[end for end, _ in plan.dispatches]].astype(np.float64)


def _clock(plan: ModularPlan, margin: float) -> Axis:
    window, first = plan.scenario.settings.window, plan.scenario.line.stations[0]
    start = min(window.start, float(_leaves(plan)[0, 0]) - margin)
    return Axis.of_clock(start, window.end + margin, f"Time at {first}")
