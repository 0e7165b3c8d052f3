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
from benders.engine.clock import Clock
from benders.scenario import load
from benders.scenario.examples import write_files
from benders.transit.elastic.annealing import anneal
from benders.transit.elastic.assignment import Assignment
from benders.transit.elastic.market import Market
from benders.transit.elastic.moves import Moves
from benders.transit.elastic.offer import Offer
from benders.transit.elastic.scenario.gtfs import import_network
from benders.transit.elastic.scenario.synthetic import national_network
from benders.transit.elastic.scenario.writing import scenario_files

MOVES = int(os.environ.get("BENDERS_BENCH_MOVES", "20000"))
"""The moves of each run in the paper's tables."""

TYPES = ("cyclic", "hybrid", "non-cyclic")
COSTS = (
    "| Timetable | A move, ms | A fresh assignment, ms | Ratio | Moves assigned in full | Such a move, ms |"
)
RUNS = "| Network | Revenue today | Planned | Gain | Seconds | MB |"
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


class TimedAssignment(Assignment):
    """Counts the seconds that moves spend being assigned in full."""

    seconds = 0.0

    def attempt(self, move):
        value, seconds = timed(super().attempt, move)
        self.seconds += seconds
        return value


def costs_in_a_search(scenario):
    """A whole search's milliseconds for each move, beside a fresh assignment's before and after it."""
    market, today, search = Market.of(scenario), Offer.today(scenario), scenario.settings.search
    assignment, random = TimedAssignment(market, today), Random(0)
    assignment.preview(Moves(scenario, Random(0)).draw(0, today))  # so that no move pays for compiling
    fresh = [timed(assignment.reset, today)[1] for _ in range(20)]
    moves, heat = Moves(scenario, random), search.temperature * assignment.value
    best, seconds = timed(
        anneal, assignment, moves, random, search.moves, heat, Clock(), lambda _: None, search.screen
    )
    fresh += [timed(assignment.reset, best.offer)[1] for _ in range(20)]
    assert assignment.value == pytest.approx(best.value, rel=1e-9)
    return {
        "move_ms": 1000 * seconds / best.moves,
        "fresh_ms": 1000 * mean(fresh),
        "ratio": mean(fresh) * best.moves / seconds,
        "assigned": best.assigned / best.moves,
        "assigned_ms": 1000 * assignment.seconds / best.assigned,
    }


@pytest.fixture(scope="module")
def rows(request):
    """Rows of Markdown by their table's heading, which are printed at the end."""
    tables = {}
    yield tables
    with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        for heading, lines in tables.items():
            print("\n", heading, "|---|" + "--:|" * (heading.count("|") - 2), *lines, sep="\n")


@pytest.mark.parametrize("timetable", TYPES)
def test_a_move_against_a_fresh_assignment(benchmark, national, rows, timetable):
    costs = benchmark.pedantic(costs_in_a_search, [load(national, {"policy.timetable": timetable})])
    record(benchmark, **costs)
    cells = "{move_ms:.2f} | {fresh_ms:.1f} | {ratio:.0f} | {assigned:.0%} | {assigned_ms:.2f}"
    rows.setdefault(COSTS, []).append(f"| {timetable.capitalize()} | {cells.format(**costs)} |")
    assert costs["ratio"] >= 20


def solved(benchmark, rows, name, file):
    """Solve by the command line with the scenario's own 20,000 moves, and record the gain."""
    summary, seconds, megabytes = benchmark.pedantic(whole_process, ["solve", file])
    today, revenue = summary["initial_objective"], summary["objective"]
    figures = {"today": round(today), "revenue": round(revenue), "gain": revenue / today - 1}
    record(benchmark, **figures, seconds=seconds, megabytes=round(megabytes))
    cells = "{today:,} | {revenue:,} | {gain:+.1%}".format(**figures)
    rows.setdefault(RUNS, []).append(f"| {name} | {cells} | {seconds:.0f} | {megabytes:,.0f} |")
    assert revenue > today and summary["rounds"] == 20_000
    return seconds, megabytes


def test_the_papers_20000_moves(benchmark, national, rows):
    seconds, megabytes = solved(benchmark, rows, "Synthetic railway", national)
    assert seconds <= 600 and megabytes <= 4000


def test_athens(benchmark, shared, rows, tmp_path):
    solved(benchmark, rows, "Athens Metro", write_athens(shared, tmp_path))


def test_bart(benchmark, shared, rows, tmp_path):
    files = import_network(shared / "data/gtfs/bart.zip").files
    solved(benchmark, rows, "BART", write_files(tmp_path, files))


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
        "Revenue without pricing (the paper's Table 2)": (False, "revenue"),
        "Revenue with pricing (its Table 4)": (True, "revenue"),
        "Satisfaction without pricing (its section 6.3)": (False, "satisfaction"),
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
