"""What a reader of a first-train plan must know before running it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

from benders.scenario.names import folded
from benders.transit.first_train.check import track_conflicts
from benders.transit.first_train.scenario.network import FirstTrainScenario, Service, Transfer
from benders.transit.first_train.track import shared_calls

_MOST_LISTED = 5


def plan_notes(scenario: FirstTrainScenario, departures: Sequence[int]) -> list[str]:
    """Conflicts on the track, and where the tables may lack a destination or a platform."""
    headway_s = scenario.settings.track_headway_s
    before = [line.before for line in scenario.lines]
    notes = []
    if conflicts := track_conflicts(scenario, departures):
        notes.append(f"These first trains do not keep {headway_s} s apart: {_listed(conflicts)}.")
    elif conflicts := track_conflicts(scenario, before):
        notes.append(
            f"The first trains before do not keep {headway_s} s apart, as this plan's do, so they may "
            f"cost less: {_listed(conflicts)}."
        )
    if conflicts := _with_later_trains(scenario, departures):
        notes.append(
            "Only first trains are timed. At the other line's headway, one of its later trains would come "
            f"within {headway_s} s of these, and must make way: {_listed(conflicts)}."
        )
    if conflicts := _on_unmarked_track(scenario, departures):
        notes.append(
            f"If they use the same track, these first trains leave under {headway_s} s apart: "
            f"{_listed(conflicts)}. The column 'platform' of the stations table keeps them apart."
        )
    if parallel := _unused_parallel_lines(scenario):
        notes.append(
            "Passengers with no destination wait for their to_line, even where another line calls at all "
            f"of its further stations: {_listed(parallel)}. The column 'destination' of the transfers table "
            "lets them take either."
        )
    return notes


def _listed(cases: Sequence[str]) -> str:
    text = "; ".join(cases[:_MOST_LISTED])
    if len(cases) > _MOST_LISTED:
        text += f"; and {len(cases) - _MOST_LISTED:,} more"
    return text


def _with_later_trains(scenario: FirstTrainScenario, departures: Sequence[int]) -> list[str]:
    """The first trains that leave a shared platform too close to a later train of another line."""
    headway_s = scenario.settings.track_headway_s
    found: dict[tuple[int, int], str] = {}
    for pair, calls in shared_calls(scenario).items():
        for stops in calls:
            (early, leader, _), (late, follower, stop) = sorted(
                (departures[line] + scenario.lines[line].departures[stop], line, stop)
                for line, stop in zip(pair, stops, strict=True)
            )
            running = scenario.lines[leader]
            trains_since = max(1, round((late - early) / running.headway_s))
            if abs(early + trains_since * running.headway_s - late) < headway_s:
                starting = scenario.lines[follower]
                found.setdefault(pair, f"{starting.name} at {starting.stations[stop]}, by {running.name}")
    return list(found.values())


def _on_unmarked_track(scenario: FirstTrainScenario, departures: Sequence[int]) -> list[str]:
    """The first trains that leave close together for the same next station, unless both name a platform."""
    sections = defaultdict(list)
    for line, departure in zip(scenario.lines, departures, strict=True):
        for stop, ends in enumerate(pairwise(map(folded, line.stations))):
            sections[ends].append((line, stop, departure + line.departures[stop]))
    found: dict[tuple[str, str], str] = {}
    for trains in sections.values():
        for (line, stop, time), (other, other_stop, other_time) in combinations(trains, 2):
            known = line is other or (line.platforms[stop] and other.platforms[other_stop])
            if not known and abs(time - other_time) < scenario.settings.track_headway_s:
                found.setdefault(
                    (line.name, other.name), f"{line.name} and {other.name} at {line.stations[stop]}"
                )
    return list(found.values())


def _unused_parallel_lines(scenario: FirstTrainScenario) -> list[str]:
    """The lines that would serve a transfer wherever its passengers are going, had they a destination."""
    found = []
    for transfer in scenario.transfers:
        if transfer.destination is not None or not transfer.passengers:
            continue
        onward = scenario.lines[transfer.to_line]
        for position, line in enumerate(scenario.lines):
            if position not in (transfer.from_line, transfer.to_line) and _parallel(line, onward, transfer):
                found.append(f"{line.name} beside {onward.name} from {transfer.station}")
    return list(dict.fromkeys(found))


def _parallel(line: Service, onward: Service, transfer: Transfer) -> bool:
    start = line.boarding_stops.get(folded(onward.stations[transfer.to_stop]))
    further = onward.stations[transfer.to_stop + 1 :]
    if start is None or not further:
        return False
    return all(line.alighting_stops.get(folded(station), [0])[-1] > start for station in further)
