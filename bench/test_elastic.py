"""The elastic model on a synthetic railway of the size of Israel's in Robenek et al., and on two metros."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from random import Random
from statistics import mean

import pytest
from athens import write_athens
from measure import record, timed, whole_process

from benders import transit
from benders.scenario import load
from benders.scenario.elastic.gtfs import import_network
from benders.scenario.elastic.synthetic import national_network
from benders.scenario.elastic.writing import scenario_files
from benders.scenario.examples import write_files
from benders.transit.elastic.assignment import Assignment
from benders.transit.elastic.market import Market, Offer
from benders.transit.elastic.moves import Moves

MOVES = int(os.environ.get("BENDERS_BENCH_MOVES", "20000"))
"""The moves of each run in the paper's tables."""

TYPES = ("cyclic", "hybrid", "non-cyclic")
ROWS = {
    "Revenue": "{revenue:,.0f}",
    "Gain over today": "{gain:+.1%}",
    "Satisfaction": "{satisfaction:,.0f}",
    "Market share": "{market_share:.1%}",
    "Passengers carried": "{carried:,.0f}",
    "Average occupancy": "{average_occupancy:.0f}",
    "Median occupancy": "{median_occupancy:.0f}",
    "Seconds": "{seconds:.0f}",
}


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    files = scenario_files(national_network(), "A synthetic railway.")
    return write_files(tmp_path_factory.mktemp("national"), files)


def move_and_fresh_seconds(scenario, rounds=10, moves_per_round=100):
    """The mean seconds of a move that is tried and taken back, and of a fresh assignment, taken in turns."""
    today, moves = Offer.today(scenario), Moves(scenario, Random(0))
    assignment = Assignment(Market.of(scenario), today)

    def try_move(kind):
        if move := moves.draw(kind, assignment.offer):
            assignment.attempt(move)
            assignment.undo()
        return move

    try_move(0)  # so that no move pays for compiling
    tried, fresh = [], []
    for _ in range(rounds):
        fresh.append(timed(assignment.reset, today)[1])
        tried += [timed(try_move, k % len(moves.kinds)) for k in range(moves_per_round)]
    return mean(seconds for move, seconds in tried if move), mean(fresh)


@pytest.mark.parametrize(
    ("timetable", "pricing"), [("non-cyclic", False), ("cyclic", False), ("hybrid", True)]
)
def test_a_move_against_a_fresh_assignment(benchmark, national, timetable, pricing):
    scenario = load(national, {"policy.timetable": timetable, "policy.pricing": pricing})
    move, fresh = benchmark.pedantic(move_and_fresh_seconds, [scenario])
    record(benchmark, move_ms=1000 * move, fresh_ms=1000 * fresh, ratio=fresh / move)
    assert fresh >= 20 * move


def solved(benchmark, file):
    """Solve by the command line with the scenario's own 20,000 moves, and record the gain."""
    summary, seconds, megabytes = benchmark.pedantic(whole_process, ["solve", file])
    today, revenue = summary["initial_objective"], summary["objective"]
    figures = {"today": round(today), "revenue": round(revenue), "gain": revenue / today - 1}
    record(benchmark, **figures, seconds=seconds, megabytes=round(megabytes))
    assert revenue > today and summary["rounds"] == 20_000
    return seconds, megabytes


def test_the_papers_20000_moves(benchmark, national):
    seconds, megabytes = solved(benchmark, national)
    assert seconds <= 600 and megabytes <= 4000


def test_athens(benchmark, shared, tmp_path):
    solved(benchmark, write_athens(shared, tmp_path))


def test_bart(benchmark, shared, tmp_path):
    solved(benchmark, write_files(tmp_path, import_network(shared / "data/gtfs/bart.zip").files))


def summary_of(file, timetable, pricing, goal):
    keys = {"policy.timetable": timetable, "policy.pricing": pricing, "objective.maximise": goal}
    return transit.solve(file, overrides={**keys, "search.moves": MOVES}).summary


def markdown(title, summaries):
    """A table with a column for today, and one for each type of timetable."""
    today = {key.removeprefix("initial_"): value for key, value in summaries[0].items() if "initial_" in key}
    columns = [{**today, "seconds": 0}, *summaries]
    lines = [
        f"\n{title}, {MOVES:,} moves:\n",
        "| | Today | Cyclic | Hybrid | Non-cyclic |",
        "|---|--:|--:|--:|--:|",
    ]
    for name, form in ROWS.items():
        cells = [form.format(**column, gain=column["revenue"] / today["revenue"] - 1) for column in columns]
        cells[0] = "" if name in ("Gain over today", "Seconds") else cells[0]
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join(lines)


@pytest.mark.slow
def test_the_papers_tables(national, capsys):
    studies = {
        "Revenue without pricing (Table 2)": (False, "revenue"),
        "Revenue with pricing (Table 4)": (True, "revenue"),
        "Satisfaction without pricing (section 6.3)": (False, "satisfaction"),
    }
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        runs = {
            title: [pool.submit(summary_of, national, timetable, *keys) for timetable in TYPES]
            for title, keys in studies.items()
        }
        for title, futures in runs.items():
            summaries = [future.result() for future in futures]
            with capsys.disabled():
                print(markdown(title, summaries), flush=True)
            assert all(summary["objective"] > summary["initial_objective"] for summary in summaries)
