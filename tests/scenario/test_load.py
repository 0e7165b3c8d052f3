import random

import pytest

from benders.scenario import InputError, LeftOut, load

FILES = {
    "scenario.toml": """stations = "stations.csv"
demand = "demand.csv"
fares = "fares.csv"
[window]
start = "07:00"
end = "07:10"
[trains]
count = 3
capacity = 20
min_headway_s = 90
max_headway_s = 270
""",
    "stations.csv": "station,run_s,dwell_s\nAlder,100.3,45\nBirch,100.3,20\nCedar,,30\n",
    "demand.csv": "origin,destination,time,passengers\nAlder,Cedar,07:01,4\nBirch,Cedar,07:02,6\n",
    "fares.csv": "origin,destination,fare\nAlder,Birch,2\nAlder,Cedar,3\nBirch,Cedar,2.5\n",
}
BY_TIME = "origin,destination,time,passengers"
BY_INTERVAL = "origin,destination,start,end,passengers"


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def demand_of(folder, rows, overrides=None):
    (folder / "demand.csv").write_text("\n".join(rows))
    return load(folder, overrides).demand


def test_a_scenario_in_steps(folder):
    scenario = load(
        folder / "scenario.toml", {"policy.max_shift_s": 150, "policy.peak": ["07:01:30", "07:04"]}
    )
    assert (scenario.steps, scenario.min_headway, scenario.max_headway, scenario.max_shift) == (10, 2, 4, 2)
    assert scenario.peak.nonzero()[0].tolist() == [2, 3]
    assert scenario.line.offsets.tolist() == [0, 120, 251]
    assert scenario.fares.tolist() == [3, 2.5]
    assert scenario.demand.unreserved[:, :2].tolist() == [[0, 4], [6, 0]]


def test_defaults_and_a_flat_fare(folder):
    scenario = load(folder, {"fares": 800})
    assert scenario.peak.all()
    assert (scenario.max_shift, scenario.demand.reserved.sum(), scenario.fares.tolist()) == (0, 0, [800, 800])


def test_rows_add_up_and_the_left_out_are_counted(folder):
    trips = ["Birch,Cedar,07:11:59,1", "Birch,Cedar,07:11,2", "Birch,Cedar,07:12,4", "Birch,Cedar,07:01:59,8"]
    demand = demand_of(folder, [BY_TIME, *trips, "Cedar,Alder,07:05,16", "Alder,Alder,07:05,32"])
    assert demand.unreserved.tolist() == [[0] * 9 + [3]]
    assert demand.left_out == LeftOut(outside_window=12, other_direction=16, same_station=32)


def test_an_interval_is_spread_and_clipped(folder):
    demand = demand_of(
        folder, [BY_INTERVAL, "Alder,Cedar,06:58,07:02:30,18", "Birch,Cedar,07:10:30,07:13,10"]
    )
    assert demand.unreserved.tolist() == [[4, 4, 2] + [0] * 7, [0] * 8 + [2, 4]]
    assert demand.left_out.outside_window == 12


def test_the_reserved_column_wins_over_the_ratio(folder):
    rows = [f"{BY_TIME},reserved", "Alder,Cedar,07:00,3,1", "Alder,Cedar,07:01,7,7", "Alder,Cedar,07:02,5,"]
    assert demand_of(folder, rows, {"policy.booking_ratio": 0.5}).reserved[0, :3].tolist() == [1, 7, 0]


def test_row_order_does_not_matter(folder):
    draw = random.Random(0)
    rows = [
        f"Alder,Cedar,07:0{draw.randrange(5)},07:1{draw.randrange(5)},{draw.random():.3f}" for _ in range(99)
    ]
    first, second = (
        demand_of(folder, [BY_INTERVAL, *order], {"policy.booking_ratio": 0.3})
        for order in (rows, rows[::-1])
    )
    assert first.unreserved.tolist() == second.unreserved.tolist()
    assert first.reserved.tolist() == second.reserved.tolist()


def test_a_window_past_midnight(folder):
    night = {"window.start": "23:55", "window.end": "24:05"}
    assert demand_of(folder, [BY_TIME, "Alder,Cedar,24:01,1"], night).unreserved[0, 6] == 1
    rows = [BY_TIME, "Alder,Cedar,23:56,1", "Alder,Cedar,00:01,1"]
    assert demand_of(folder, rows, night).unreserved[0].nonzero()[0].tolist() == [1, 6]


def test_an_untidy_table_gives_the_same_demand(folder):
    text = '\ufeffTime , Origin,DESTINATION,passengers,note,\r\n\r\n7:01:00, "Alder",Cedar ,4.0,x,\r\n,,,\r\n'
    (folder / "demand.csv").write_bytes(text.encode())
    assert load(folder).demand.unreserved[0, 1] == 4


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "scenario.toml",
            "capacity",
            "capcity",
            "unknown key 'trains.capcity'; did you mean 'trains.capacity'?",
        ),
        ("scenario.toml", "count = 3", "", "the key 'trains.count' is missing"),
        ("scenario.toml", "count = 3", "count = ", "line 8"),
        ("scenario.toml", 'demand = "demand.csv"', "", "'demand' must name a table"),
        ("stations.csv", "Birch", "Alder", "line 3, column 'station': 'Alder' is listed twice"),
        ("stations.csv", "Alder,100.3", "Alder,", "line 2, column 'run_s'"),
        ("stations.csv", "Cedar,", "Cedar,90", "line 4, column 'run_s': must be empty"),
        (
            "demand.csv",
            "Birch",
            "Brich",
            "line 3, column 'origin': unknown station 'Brich'; did you mean 'Birch'?",
        ),
        ("demand.csv", ",6", ",-6", "line 3, column 'passengers': -6 is negative"),
        ("demand.csv", ",6", ",nan", "'nan' is not a number"),
        ("demand.csv", ",6", ",1e99", "above the limit"),
        ("demand.csv", ",6", ",6.5", "6.5 is not whole"),
        ("demand.csv", ",6", ",6,500", "line 3: more cells"),
        ("demand.csv", ",6", "", "the cell is empty"),
        ("demand.csv", "Birch", '"Birch', "line 3: not comma-separated text"),
        ("demand.csv", "07:02", "7.02", "not a time"),
        ("demand.csv", "4\nBirch,Cedar,07:02,6", "0", "holds no passengers"),
        ("demand.csv", "07:", "17:", "every passenger is left out"),
        ("demand.csv", "passengers", "pasengers", "no column 'passengers' (is 'pasengers' meant"),
        ("demand.csv", "passengers", "passengers,reserve", "did you mean 'reserved'?"),
        ("demand.csv", "passengers", "passengers,Passengers", "two columns"),
        ("demand.csv", "passengers", "passengers,start", "not both"),
        ("demand.csv", "s\nAlder,Cedar,07:01,4", "s,reserved\nAlder,Cedar,07:01,4,5", "5 is more than"),
        ("demand.csv", ",", " ", "no row names the columns"),
        ("demand.csv", "Birch", "Bïrch", "line 3: this is not UTF-8"),
        ("fares.csv", "Alder,Cedar,3\n", "", "no fare from 'Alder' to 'Cedar'"),
        ("fares.csv", "Alder,Birch", "Alder,Cedar", "differs from another row's fare"),
    ],
)
def test_a_mistake_in_a_file(folder, file, old, new, message):
    (folder / file).write_text(FILES[file].replace(old, new), encoding="latin-1")
    with pytest.raises(InputError) as caught:
        load(folder)
    assert file in str(caught.value)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("count", 4, "did you mean 'trains.count'?"),
        ("train.count", 4, "unknown key 'train.count'; did you mean 'trains.count'?"),
        ("trains", 4, "must be a section"),
        ("trains.count", -1, "as overridden: trains.count must be greater than 0, not -1"),
        ("trains.count", True, "must be a valid integer"),
        ("trains.count", 2.5, "must be a valid integer"),
        ("trains.count", 6, "do not fit the window, which holds 5"),
        ("trains.max_headway_s", 60, "is above max_headway_s"),
        ("trains.max_headway_s", 100, "whole number of steps"),
        ("policy.fairness", 20, "less than or equal to 1"),
        ("policy.peak", "07:00", "must be two times"),
        ("policy.peak", ["07:05", "07:01"], "before it starts"),
        ("policy", {"discount": 0.2, "peak": [7, 8]}, "not a time in quotes"),
        ("objective.waiting", float("nan"), "objective.waiting must be"),
        ("objective.detention", "next", "'next_headway' or 'previous_headway'"),
        ("window.end", "01:00", "write 25:00"),
        ("window.step_s", 45, "not a whole number of steps"),
        ("fares", -1, "a flat fare of 0 or more"),
        ("demand", "other.csv", "other.csv: no such file"),
        ("model", "tram", "unknown model 'tram'; the models are booking, "),
    ],
)
def test_a_mistake_in_a_key(folder, key, value, message):
    with pytest.raises(InputError) as caught:
        load(folder, {key: value})
    assert message in str(caught.value)


def test_paid_shifts_need_fares(folder):
    assert load(folder, {"fares": None}).fares.tolist() == [0, 0]
    with pytest.raises(InputError, match="'fares' is missing"):
        load(folder, {"fares": None, "policy.discount": 0.2, "policy.max_shift_s": 60})


def test_the_purple_line(shared):
    demand = load(shared / "lines/bengaluru-purple").demand
    assert demand.total == pytest.approx(87_000, rel=0.01)
    assert demand.reserved.sum() / demand.total == pytest.approx(0.2, abs=0.001)
