"""The report of a reservation plan, read back from its pictures and its text."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from benders import UsageError
from benders.scenario import Demand, Line, Scenario
from benders.transit import evaluate, report, solve
from benders.transit.reservation.report.plots import plot_crowds, plot_slots


def line(capacity=13):
    """Ten of the first minute's 23 must wait for the second train, and congestion splits them evenly."""
    settings = {
        "model": "reservation",
        "window": {"start": "07:00", "end": "07:02"},
        "trains": {"count": 2, "capacity": capacity, "min_headway_s": 60, "max_headway_s": 60},
        "objective": {"congestion": 3.0},
    }
    stations = Line.of(["<b>North", "Mid", "South"], run_s=60, dwell_s=0)
    return Scenario.of(settings, stations, Demand.of([0, 1], [2, 2], [[13, 0], [10, 2]]))


@pytest.fixture(scope="module")
def plan():
    return solve(line(), gap=0)


def boxes(picture, axis, ticks):
    """Each series' boxes as their two ends along an axis, in the values of its labelled `ticks`."""
    root, found = ElementTree.fromstring(picture.svg), {}
    at = {label.text: float(label.get(axis)) - 4 * (axis == "y") for label in root.findall("{*}text")}
    scale = np.polyfit([at[text] for text in ticks], [*ticks.values()], 1)
    for path in root.findall("{*}path[@data-series]"):
        corners = np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 5)
        ends = np.polyval(scale, corners[:, [0, 2] if axis == "x" else [1, 3]])
        found[path.get("data-series")] = ends.round(1).tolist()
    return found


def test_slots_by_station_and_time(plan):
    """Six stay at the first station and four at the second, where two more arrive."""
    picture = plot_slots(plan)
    minutes = boxes(picture, "x", {"07:00": 0, "07:01": 1})
    assert minutes == {"no arrivals": [[1, 2]], "50\u201375%": [[0, 1], [1, 2]], "all": [[2, 3]]}
    rows = boxes(picture, "y", {"<b>North": 0.5, "Mid": 1.5})
    assert rows == {"no arrivals": [[0, 1]], "50\u201375%": [[0, 1], [1, 2]], "all": [[1, 2]]}


def test_the_crowd_for_each_train(plan):
    assert boxes(plot_crowds(plan), "y", {"0": 0, "10": 10}) == {"Largest crowd": [[0, 13], [0, 6]]}


def test_the_page(plan, tmp_path):
    plan.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "It releases 15 slots, for 60% of the passengers." in page
    assert "The largest crowd is 13 passengers, for train 1 at &lt;b&gt;North." in page
    assert "added up)</th><td>19</td>" in page and "Total cost</th><td>92</td>" in page
    assert "Mid</th><td>6</td><td>2</td><td>8</td>" in page
    assert page.count("<svg") == 7
    assert not any(word in page.lower() for word in ("<b>", "shift", "subsid", "discount", "earlier"))


def test_a_given_timetable_with_room_for_all():
    page = report.page(evaluate(line(30), [1, 2], gap=0))
    assert "Your timetable carries 25" in page and "Every passenger has one." in page


def test_no_plan_has_no_page():
    with pytest.raises(UsageError, match="no plan to show"):
        report.page(solve(line(5)))
