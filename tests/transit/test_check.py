import pytest
from worked_example import flows, scenario

from benders.transit.booking.check import replay
from benders.transit.plan import PlanError


def test_figures():
    figures = replay(scenario(), flows())
    assert (figures.objective, figures.waiting_minutes, figures.subsidy) == (43, 41, 1)
    assert (figures.passengers, figures.detained, figures.shifted, figures.fullest_load) == (18, 4, 1, 10)
    assert figures.loads.tolist() == [[8, 10], [4, 8]]


def test_detention_by_the_previous_headway():
    assert replay(scenario({"objective.detention": "previous_headway"}), flows()).waiting_minutes == 37


def test_waits_are_in_minutes_whatever_the_step():
    halved = {
        "window": {"start": "07:00", "end": "07:03", "step_s": 30},
        "trains.min_headway_s": 60,
        "objective.waiting": 3,
    }
    figures = replay(scenario(halved), flows())
    assert (figures.waiting_minutes, figures.objective) == (20.5, 63.5)


def test_no_shifts():
    assert replay(scenario(), flows(departures=[2, 6], shifts=[])).subsidy == 0


@pytest.mark.parametrize(
    ("rule", "overrides", "changes"),
    [
        ("train count", {"trains.count": 3}, {}),
        ("window", {}, {"departures": [0, 3]}),
        ("window", {}, {"departures": [4, 7]}),
        ("headway", {"trains.min_headway_s": 181}, {}),
        ("headway", {"trains.max_headway_s": 179}, {}),
        ("headway", {"trains.min_headway_s": 0}, {"departures": [5, 5]}),
        ("reservations", {}, {"reserved": [[1, 2], [0, 0]]}),
        ("shifts", {}, {"shifts": [[2, 5, 4, 1]]}),
        ("shifts", {}, {"shifts": [[0, 6, 4, 1]]}),
        ("shift direction", {}, {"shifts": [[0, 5, 4, 1], [1, 2, 3, 1]]}),
        ("longest shift", {"policy.max_shift_s": 59}, {}),
        ("peak", {"policy.peak": ["07:02", "07:05"]}, {}),
        ("peak", {}, {"shifts": [[0, 5, 4, 1], [0, 1, 0, 1]]}),
        ("shifted once", {}, {"shifts": [[0, 5, 4, 1], [0, 4, 3, 1]]}),
        ("shifted once", {}, {"shifts": [[0, 5, 4, 1], [0, 3, 2, 1]]}),  # That passenger has a reservation.
        ("fairness", {"policy.fairness": 0.51}, {}),
        ("fairness", {}, {"unreserved": [[6, 1], [2, 4]], "detained": [[2, 2], [2, 0]]}),
        ("capacity", {"trains.capacity": 9}, {}),
        ("queue", {}, {"unreserved": [[9, 0], [2, 4]]}),
        ("queue", {}, {"detained": [[0, 0], [2, 0]]}),
        ("everyone is carried", {}, {"shifts": []}),
        ("everyone is carried", {}, {"unreserved": [[6, 2], [2, 4]], "detained": [[2, 1], [2, 0]]}),
        ("whole numbers", {}, {"unreserved": [[5.5, 3.5], [2, 4]]}),
        ("whole numbers", {}, {"shifts": [[0, 5, 4, -1]]}),
        ("shape", {}, {"reserved": [[2, 1]]}),
    ],
)
def test_each_broken_rule_is_named(rule, overrides, changes):
    with pytest.raises(PlanError, match=f"'{rule}'"):
        replay(scenario(overrides), flows(**changes))
