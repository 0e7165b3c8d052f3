"""The network that a feed's trips form, as the tables and the section of a scenario."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from benders.scenario.clock import format_clock
from benders.scenario.gtfs.feed import Feed, Trip
from benders.scenario.gtfs.pattern import usual_pattern
from benders.scenario.gtfs.stop_rules import rules_of
from benders.scenario.gtfs.transfers import Transfers
from benders.scenario.line import RULE_COLUMNS
from benders.scenario.tables.writing import csv_text, station_rows, toml_section


def network_files(
    feed: Feed, trips: Sequence[Trip], planned: Sequence[str]
) -> tuple[dict[str, str], str, list[str]]:
    """The tables of the network by file name, the scenario's `[network]` section, and notes for the user."""
    notes = []
    stations = sorted({name for trip in trips for name in trip.stops})
    transfers = Transfers(feed)
    walks = [
        {"station": start, "to_station": end, "walk_s": seconds}
        for (start, end), seconds in sorted(transfers.links().items())
        if start != end and start in stations and end in stations
    ]
    files = _network_tables(trips) | ({"network-walks.csv": csv_text(list(walks[0]), walks)} if walks else {})
    if forbidden := transfers.forbidden():
        notes.append(
            f"Trips may be routed over the {forbidden} changes that transfers.txt forbids within stations."
        )
    network = {
        "lines": "network.csv",
        "trains": "network-trains.csv",
        **({"walks": "network-walks.csv"} if walks else {}),
        "both_ways": False,
        "line": list(planned),
        "change_s": 300,
    }
    about = (
        "# Each trip is routed over this network and cut to its leg on the line. change_s is a placeholder.\n"
    )
    return files, about + toml_section("network", network), notes


def _network_tables(trips: Sequence[Trip]) -> dict[str, str]:
    """A line for each stopping pattern of each route, and its trains.

    Trips that call at the same stations under different rules for boarding are different lines.
    """
    alike = defaultdict(list)
    for trip in trips:
        alike[trip.route, trip.stops, rules_of(trip)].append(trip)
    columns = ["line", "route", "station", "run_s", "dwell_s"]
    if any(any(rule) for _, _, rules in alike for rule in rules):
        columns += RULE_COLUMNS
    lines, trains, seen = [], [], Counter[str]()
    for (route, _, rules), own in sorted(alike.items()):
        seen[route] += 1
        name = f"{route} #{seen[route]}"
        for row, rule in zip(station_rows(usual_pattern(own).line), rules, strict=True):
            lines.append({"line": name, "route": route, **row, **rule._asdict()})
        trains += [
            {"line": name, "departure": format_clock(time)}
            for time in sorted(trip.calls[0].departure for trip in own)
        ]
    return {
        "network.csv": csv_text(columns, lines),
        "network-trains.csv": csv_text(["line", "departure"], trains),
    }
