"""The keys of the release's scenario files, and its layouts of counts."""

import datetime
import tomllib
from functools import reduce

import pytest

from benders import scenario

# What a scenario that leaves a key out means by it.
DEFAULTS = {
    "service": {
        "objective.running": 0,
        "objective.set": 0,
        "fleet.balanced": False,
        "trains.short_turns": True,
    },
    "booking": {
        "objective.detention": "next_headway",
        "policy.fairness": 0,
        "policy.discount": 0,
        "objective.waiting": 1,
        "objective.subsidy": 1,
    },
    "first-train": {
        "buses.per_route": 4,
        "buses.min_wait_s": 1200,
        "buses.min_passenger_minutes": 100,
        "buses.headway_s": 900,
        "buses.run_factor": 1.5,
        "buses.dwell_s": 60,
    },
    "elastic": {
        "choice.value_of_time": 21.12,
        "choice.waiting": 2.5,
        "choice.transfer": 10,
        "choice.early": 0.5,
        "choice.late": 1,
        "network.min_transfer_s": 240,
        "network.track_headway_s": 120,
    },
}

# Each key is tried alone, with a value that the release takes.
KEYS = {
    "booking": """name=x fares=2 window.step_s=30 policy.booking_ratio=0.1 policy.fairness=0.1
        policy.discount=0.1 policy.max_shift_s=60 policy.max_subsidy=9 policy.station_fairness={S01=0.1}
        objective.waiting=2 objective.subsidy=2 objective.detention=next_headway pricing.peak=1.1
        pricing.off_peak=[0.8,1] pricing.revenue_floor=0.5 pricing.elasticity=0.1 input.encoding=gbk
        input.decimal=. input.date_order=dmy input.timezone=UTC input.interval_s=1 input.time_is=exit
        input.matrix_rows=origin gtfs.agency_id=a gtfs.agency_name=a gtfs.agency_url=https://example.org
        gtfs.agency_timezone=UTC gtfs.route_id=r gtfs.route_short_name=r gtfs.route_long_name=r
        gtfs.route_type=1 gtfs.direction_id=1 gtfs.date=2025-03-03""",
    "reservation": """policy.min_reserved_share=0.1 policy.max_reserved_share=0.9 policy.fixed_slots=true
        objective.congestion=2""",
    "service": """fleet.sets=6 fleet.balanced=true trains.turn_s=60 trains.short_turns=false
        objective.running=1 objective.set=1 policy.peak=[07:02,07:09] policy.station_fairness={Ash=0.1}""",
    "modular": """vehicles.units=9 vehicles.unit_capacity=90 vehicles.max_units=2 vehicles.min_headway_s=60
        vehicles.cycle_s=600 vehicles.fixed_cost=1 vehicles.variable_cost=1 vehicles.cost_exponent=0.5
        objective.waiting=2""",
    "first-train": """buses.limit=1 buses.per_route=1 buses.min_wait_s=600 buses.min_passenger_minutes=1
        buses.headway_s=600 buses.run_factor=2 buses.dwell_s=30 buses.walk_s=60 buses.earliest=04:00
        buses.latest=08:00""",
    "elastic": """network.capacity=90 network.min_transfer_s=60 network.track_headway_s=60
        policy.timetable=cyclic policy.cycle_s=1800 policy.pricing=true policy.min_headway_s=60
        policy.max_headway_s=7200 policy.min_fare_factor=0.5 policy.max_fare_factor=2 policy.max_fare_change=1
        objective.maximise=revenue choice.value_of_time=20 choice.waiting=2 choice.transfer=9 choice.early=1
        choice.late=2 choice.detour=0.5 choice.max_delay_s=1800 choice.max_wait_s=1800 choice.elasticity=-0.5
        search.moves=1 search.temperature=0.1 search.fare_step=0.5""",
}

# Each of these holds 12 passengers for the line.
COUNTS = {
    "trips": {},
    "records": {"input.one_row_per_trip": True},
    "matrix": {"input.matrix_rows": "origin"},
    "taps": {"input.events": {"E": "entry", "S": "exit"}},
    "kinds": {"input.where": {"day_type": "Weekday"}},
    "coded": {"input.codes": "../counts/codes.csv"},
    "dirty": {"input.leave_out": ["bad_rows", "unknown_stations"]},
    "everywhere": {
        "network.lines": "../counts/network.csv",
        "network.line": "main",
        "network.change_s": 120,
        "network.both_ways": True,
    },
}


@pytest.mark.parametrize("model", KEYS)
def test_keys(inputs, model):
    for pair in KEYS[model].split():
        key, _, value = pair.partition("=")
        loaded = scenario.load(model, {key: parsed(value)})
        assert reduce(getattr, key.split("."), loaded.settings) is not None, key


def parsed(text):
    """A value as TOML, where text needs no quotes."""
    if text.startswith("["):
        return [parsed(item) for item in text[1:-1].split(",")]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return text if isinstance(value, datetime.date | datetime.time) else value


@pytest.mark.parametrize("model", DEFAULTS)
def test_defaults(inputs, model):
    file = inputs / model / "scenario.toml"
    omitted = {key.partition(".")[2] for key in DEFAULTS[model]}
    lines = [line for line in file.read_text().splitlines() if line.partition(" =")[0] not in omitted]
    file.write_text("\n".join(lines))
    settings = scenario.load(file).settings
    assert {key: reduce(getattr, key.split("."), settings) for key in DEFAULTS[model]} == DEFAULTS[model]


@pytest.mark.parametrize("name", COUNTS)
def test_layouts_of_counts(inputs, name):
    line = scenario.load("booking", {"demand": f"../counts/{name}.csv", "fares": 2, **COUNTS[name]})
    assert line.demand.total == 12


def test_entries_and_exits(inputs):
    """How the estimate spreads the trips over time is not pinned."""
    line = scenario.load("booking", {"demand": "../counts/gates.csv", "fares": 2})
    assert 0 < line.demand.total <= 12


def test_the_keys_that_only_some_files_need(inputs):
    settings = scenario.load("booking").settings
    for key in ("date", "sheets", "columns", "stations", "profile"):
        assert hasattr(settings.input, key), key
    network = scenario.load("booking", {"fares": 2, **COUNTS["everywhere"]}).settings.network
    assert (network.trains, network.walks) == (None, None)
    assert hasattr(scenario.load("elastic").settings.choice, "mu")
    assert scenario.load("modular").settings.running_times is None
    assert scenario.load("elastic").settings.policy.fare_periods is None
