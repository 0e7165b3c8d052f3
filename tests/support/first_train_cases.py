"""Small first-train scenarios, and their optima by enumeration from the rules alone."""

import itertools
import math

import numpy as np

from benders.scenario import load

HEAD = 'model = "first-train"\nlines = "lines.csv"\nstations = "stations.csv"\ntransfers = "transfers.csv"\n'


def write(folder, lines, stations, transfers, buses=None):
    """A scenario from the rows of its tables, with spaces between rows."""
    for name, header, rows in (
        ("lines", "line,earliest,latest,headway_s", lines),
        ("stations", "line,station,run_s,dwell_s", stations),
        ("transfers", "station,from_line,to_line,passengers,walk_s", transfers),
    ):
        (folder / f"{name}.csv").write_text("\n".join([header, *rows.split()]) + "\n")
    (folder / "scenario.toml").write_text(HEAD + ("" if buses is None else f"[buses]\n{buses}\n"))
    return load(folder)


def drawn(folder, seed):
    """Three lines through the same two stations, with windows of unequal width and buses of every kind."""
    pick = np.random.default_rng(seed).integers
    lines = " ".join(f"{name},05:00,05:0{pick(1, 5)},{60 * pick(3, 9)}" for name in "ABC")
    stations = " ".join(
        f"{name},{name}0,{30 * pick(2, 30)},30 {name},{x},{30 * pick(2, 12)},30 {name},{y},,30"
        for name, x, y in ("AXY", "BYX", "CXY")
    )
    transfers = " ".join(
        f"{station},{one},{other},{pick(0, 20)},{30 * pick(0, 5)}"
        for station in "XY"
        for one, other in itertools.permutations("ABC", 2)
    )
    buses = f"per_route = 2\nmin_wait_s = {60 * pick(2, 8)}\nmin_passenger_minutes = 30\nheadway_s = 210\n"
    buses += ["", f"limit = {pick(1, 4)}\n"][seed % 3 > 0]
    buses += ["", 'earliest = "05:06"\nlatest = "05:10"\nwalk_s = 45'][seed % 2]
    return write(folder, lines, stations, transfers, buses)


def enumerated(scenario):
    """For every timetable, its cost without buses and with the best."""
    return [priced(scenario, times, _wait_for_own_line) for times in timetables(scenario)]


def timetables(scenario):
    return itertools.product(*(range(line.earliest, line.latest + 1, 60) for line in scenario.lines))


def priced(scenario, times, train_wait):
    """A timetable's cost without buses and with the best. `train_wait` gives a transfer's seconds."""
    rules = scenario.settings.buses
    waits = {transfer: train_wait(scenario, times, transfer) for transfer in scenario.transfers}
    by_train = sum(transfer.passengers * wait for transfer, wait in waits.items()) / 60
    if rules is None:
        return by_train, by_train
    costs = [_by_buses(scenario, times, line, waits) for line in range(len(times))]
    best = min(
        sum(cost[count] for cost, count in zip(costs, counts, strict=True))
        for counts in itertools.product(range(rules.per_route + 1), repeat=len(times))
        if rules.limit is None or sum(counts) <= rules.limit
    )
    return by_train, best


def _wait_for_own_line(scenario, times, transfer):
    line = scenario.lines[transfer.to_line]
    arrives = times[transfer.from_line] + scenario.lines[transfer.from_line].arrivals[transfer.from_stop]
    trains = itertools.count(times[transfer.to_line] + line.departures[transfer.to_stop], line.headway_s)
    return next(time for time in trains if time >= arrives + transfer.walk_s) - arrives - transfer.walk_s


def _by_buses(scenario, times, position, waits):
    """The least cost of the changes to one line, by its number of buses."""
    rules, line = scenario.settings.buses, scenario.lines[position]
    own = [transfer for transfer in scenario.transfers if transfer.to_line == position]
    legs = [60 * math.ceil((run * rules.run_factor + rules.dwell_s) / 60) for run in line.run_s]
    starts = np.arange(rules.earliest or 4 * 3600, (rules.latest or 6 * 3600) + 1, 60)
    best = [math.inf if own else 0.0] * (rules.per_route + 1)
    for first, count in itertools.product({transfer.to_stop for transfer in own}, range(len(best))):
        total = np.zeros(len(starts))
        for one in own:
            arrives = times[one.from_line] + scenario.lines[one.from_line].arrivals[one.from_stop]
            wait = waits[one]
            key = wait >= rules.min_wait_s and one.passengers * wait >= 60 * rules.min_passenger_minutes
            for bus in range(count if key and first <= one.to_stop else 0):
                spare = starts + sum(legs[first : one.to_stop]) + bus * rules.headway_s - arrives
                spare -= one.walk_s if rules.walk_s is None else rules.walk_s
                wait = np.where(spare >= 0, np.minimum(wait, spare), wait)
            total += one.passengers * wait / 60
        best[count] = min(best[count], total.min())
    return best
