"""Which station of a feed each name or code in the counts stands for."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from benders.scenario.errors import InputError
from benders.scenario.names import TOTALS, clean_name, folded, unknown_stations
from benders.scenario.settings import Input
from benders.scenario.tables.table import Table

_MOST_UNSERVED = 0.1  # Any more stops without trains, and the counts are those of another network.


@dataclass
class Matches:
    """The station of each code, and what the user should know about them."""

    stations: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unserved: list[str] = field(default_factory=list)  # Stops of the feed at which no train calls.


def match_stations(
    tables: Sequence[Table],
    options: Input,
    keys: list[dict[str, set[str]]],
    aliases: list[list[str]],
    stations: list[str],
    idle: Mapping[str, str],
) -> Matches:
    """Find the station of each code in the tables.

    `keys` look one up by label, by ID, and then by less sure names. `idle` has the name of each stop
    that is no such station, by its ID, code or name.
    """
    rows = {folded(cell): row for row in reversed(aliases) for cell in row}
    given = {folded(code) for code in options.stations}
    by_word = defaultdict(list)
    for known in stations:
        for word in _words(known):
            by_word[word].append(known)
    matches = Matches()
    found: dict[str, str] = {}
    unknown = []
    unserved = {}
    for cell in _codes(tables):
        if folded(cell) in given or folded(cell) in TOTALS:
            continue
        names = [*(name for name in rows.get(folded(cell), []) if folded(name) != folded(cell)), cell]
        hits = [way[folded(name)] for way in keys for name in names if folded(name) in way]
        meant = next((hit for hit in hits if len(hit) == 1), set())
        if not hits:
            meant = {
                known
                for words in map(_words, names)
                for word in words
                for known in by_word.get(word, ())
                if _abbreviated(words, _words(known))
            }
            matches.notes += [f"{cell!r} is taken for {known!r}." for known in meant if len(meant) == 1]
        if len(meant) == 1:
            found[cell] = min(meant)
            continue
        unknown.append(cell)
        stops = [idle[folded(name)] for name in names if folded(name) in idle]
        if stops and not hits:
            unserved[cell] = stops[0]

    if aliases and len(found) > 3 * len(unknown):
        for cell, name in _leftovers([cell for cell in unknown if cell not in unserved], keys[1], found):
            unknown.remove(cell)
            found[cell] = name
            matches.notes.append(f"{cell!r} is not in the table of codes, and is taken for {name!r}.")
    if unserved and len(unserved) <= _MOST_UNSERVED * len(found):
        unknown = [cell for cell in unknown if cell not in unserved]
        matches.unserved = list(unserved)
        listed = ", ".join(f"{cell!r} ({name})" for cell, name in unserved.items())
        matches.notes.append(
            f"Warning: no train of the feed calls at {listed} on that day, so the trips from and to there "
            "are left out and counted (input.leave_out)."
        )
    if unknown and "unknown_stations" not in options.leave_out:
        raise InputError(
            f"{tables[0].path}: no single station of the feed fits {unknown_stations(unknown, stations)}. "
            "Give a table of codes and their names or stop IDs with --codes FILE, or leave their trips out "
            "with --leave-out"
        )
    if unknown:
        matches.notes.append(f"Unknown, and left out: {unknown_stations(unknown, stations)}.")
    matches.stations = {code: name for code, name in found.items() if folded(code) != folded(name)}
    return matches


def _codes(tables: Sequence[Table]) -> list[str]:
    cells: set[str] = set()
    for table in tables:
        columns: list[str] = [name for name in ("origin", "destination") if name in table.columns]
        if not columns and "station" not in table.columns:
            raise InputError(
                f"{table.path}: no column is known to hold stations; under [input.columns], say which is "
                "the origin and which the destination, or which is the station"
            )
        for name in columns or ["station"]:
            cells.update(map(clean_name, table.columns[name].values))
    return sorted(cells - {""})


def _leftovers(
    unknown: list[str], by_id: dict[str, set[str]], found: dict[str, str]
) -> list[tuple[str, str]]:
    """A published table of codes has its typos. What is left over on both sides may still fit together."""
    matched = set(found.values())
    spare = {key: min(hit) for key, hit in by_id.items() if not hit & matched}
    pairs = []
    for cell in unknown:
        meant = {name for key, name in spare.items() if re.match(rf"{re.escape(folded(cell))}\D", key)}
        if len(meant) == 1:
            pairs.append((cell, min(meant)))
    return pairs


def _words(name: str) -> list[str]:
    return re.findall(r"\w+", folded(name).replace("'", ""))


def _abbreviated(first: list[str], second: list[str]) -> bool:
    """Whether two names have the same words, but that some are cut short, as `Int'l` and `St.` are."""
    if len(first) != len(second):
        return False
    pairs = list(zip(first, second, strict=True))
    return any(a == b for a, b in pairs) and all(_stands_for(*sorted(pair, key=len)) for pair in pairs)


def _stands_for(short: str, long: str) -> bool:
    letters = iter(long)
    return short == long or (
        short.isalpha()
        and 1 < len(short) < min(5, len(long) - 1)
        and short[0] == long[0]
        and all(letter in letters for letter in short)
    )
