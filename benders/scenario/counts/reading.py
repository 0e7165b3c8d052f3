"""A scenario's counts, from one file or from one of entries and one of exits, as the trips of its day."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benders.scenario.arrays import Floats, Ints
from benders.scenario.counts.estimating import estimated_trips, paired_trips
from benders.scenario.counts.gates import Gates
from benders.scenario.counts.rows import Counts, RowReader, counts_table
from benders.scenario.errors import InputError
from benders.scenario.settings import Input


def read_counts(
    path: Path,
    stations: Sequence[str],
    closes: Ints,
    options: Input,
    travel: Callable[[], Floats],
    runs: Sequence[Ints],
    exact: bool = False,
) -> Counts:
    """The trips of the scenario's day, which lasts at each station until it `closes`.

    If pairs must be estimated, `travel` gives the seconds between stations, and each of the `runs` has
    a line's stations in order. With `exact`, a time is never taken for the start of an interval.
    """
    table = counts_table(path, options, stations)
    reader = RowReader(table, stations, closes, exact, side="entries" if options.exits else None)
    notes = []
    if not reader.by_station:
        counts = reader.trips()
    else:
        gates = reader.gates()
        if options.exits:
            table = counts_table(Path(options.exits), options, stations, role="exits")
            second = RowReader(table, stations, closes, exact, side="exits")
            _require_two_tables(reader, second)
            gates = _joined(path, gates, table.path, second.gates())
            notes.append(f"The entries are those of {path.name}, and the exits those of {table.path.name}.")
            notes += [f"{table.path.name}: {note}" for note in second.said() if note not in reader.said()]
        counts = estimated_trips(path, gates, travel(), runs) if gates.card is None else paired_trips(gates)
    # Those who are left out are counted by their entries alone, or each would count twice.
    left_out = reader.left_out + counts.left_out
    counts = replace(counts, left_out=left_out, notes=(*counts.notes, *reader.said(), *notes))
    return counts if options.scale in (None, 1) else _scaled(counts, options.scale)


def _require_two_tables(entries: RowReader, exits: RowReader) -> None:
    """Refuse one column of one sheet as both the entries and the exits."""
    sources = {
        (
            reader.table.path.resolve(),
            reader.table.row_word,
            *map(reader.table.account.header, reader.numbers),
        )
        for reader in (entries, exits)
    }
    if len(sources) == 1:
        raise InputError(f"{entries.table.path}: input.exits names the same table as the demand")


def _joined(path: Path, entries: Gates, exits_path: Path, exits: Gates) -> Gates:
    for what, first, second in (
        ("cards", entries.card is not None, exits.card is not None),
        ("directions", any(entries.direction), any(exits.direction)),
    ):
        if first != second:
            raise InputError(f"{path}: only one of this table and {exits_path.name} has a column of {what}")
    if not exits.exits.any():
        raise InputError(f"{exits_path}: the table holds no exits on the scenario's day")
    return entries.joined(exits)


def _scaled(counts: Counts, scale: float) -> Counts:
    """Every count times the scale. Nothing is rounded yet, so that small counts are not lost."""
    note = f"Every count is multiplied by input.scale, {scale:.6g}."
    return replace(
        counts.taken(np.arange(len(counts.origin)), scale),
        left_out=Counter({reason: round(count * scale) for reason, count in counts.left_out.items()}),
        notes=(*counts.notes, note),
        scaled=True,
    )
