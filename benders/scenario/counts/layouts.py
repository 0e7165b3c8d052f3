"""The layouts of a table of counts, and the checks that keep one from being taken for another."""

import re
from dataclasses import replace

import numpy as np

from benders.scenario.arrays import Bools
from benders.scenario.clock import format_clock, parse_clock
from benders.scenario.errors import InputError, nearest, suggestion
from benders.scenario.names import TOTALS, column_key, folded
from benders.scenario.tables.cells import Column
from benders.scenario.tables.numerals import is_number
from benders.scenario.tables.table import Table

TIMES = ("time", "start", "end", "hour")
COLUMNS = (
    *("origin", "destination", *TIMES, "date", "passengers", "reserved"),
    *("station", "entries", "exits", "event", "card"),
)

_NO_COUNT = re.compile(r"(^|_)(id|card|ticket|gate|device|line|route|fare|price|type|code|row|index)($|_)")
_COUNT = re.compile(
    r"count($|_|s)|(^|_)(n|cnt|qty|quantity|total|sum|trips|riders|pax|volume|taps|sold)($|_)|^num_"
)
_CLOCK = r"([0-9]{1,2})(?:[:h]([0-9]{2}))?(?::00)?[h시時时点]?_?([ap]m)?"
_SPAN = re.compile(rf"(?:h|hr|hour)?_?{_CLOCK}(?:(?:_+|_?~_?|_to_){_CLOCK})?_?(?:시간대|(이전)|이후)?")
_DAY_HEADER = re.compile(
    r"(^|_)(day|daytype|dow|weekday|week|month|year|season|scenario|jour|tag|d[ií]a)($|_)"
)
_DAY_CELL = re.compile(
    r"(average |avg\.? )?((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun|week|work|holi)(day)?s?|weekends?"
    r"|wkdy|wknd|mtt|twt|laboral|s[aá]bado|domingo|werktag|samstag|sonntag|samedi|dimanche|平日|工作日|周末|평일)"
)


def span(text: str) -> tuple[str, str] | None:
    """The start and end that `07:00-07:30` or `7-8` stands for. A single time has no end."""
    if not (match := _SPAN.fullmatch(column_key(text))) or int(match[1]) > 47:
        return None
    if match[7]:  # Seoul's first column is "before 6".
        return f"{max(int(match[1]) - 1, 0)}:00", f"{match[1]}:00"
    if (match[6] and not match[3]) or int(match[2] or 0) > 59 or (match[3] and int(match[1]) > 12):
        return None
    start = f"{match[1]}:{match[2] or '00'}{match[3] or ''}"
    if match[4] and match[5] == "59" and not match[6]:
        return start, f"{int(match[4]) + 1}:00"
    return start, f"{match[4]}:{match[5] or '00'}{match[6] or ''}" if match[4] else ""


def long_form(table: Table) -> Table:
    """The table with a row for each interval, and any intervals in the columns `start` and `end`."""
    columns = table.columns
    if not any(name in columns for name in TIMES):
        return _melted(table)
    for name in {"time", "hour"}.intersection(columns) if "start" not in columns else ():
        cells = columns[name]
        if (first := span(cells[0]) if len(table) else None) and first[1]:
            spans = [span(cell) or (cell, "") for cell in cells.values]
            start, end = (Column(list(side), cells.codes) for side in zip(*spans, strict=True))
            rest = {key: column for key, column in columns.items() if key != name}
            theirs = table.options.columns.get(name, name)
            return replace(
                table, columns=rest | {"start": start, "end": end}, titles={"start": theirs, "end": theirs}
            )
    return table


def _melted(table: Table) -> Table:
    spans = {name: found for name in table.columns if (found := span(name))}
    if not spans or "passengers" in table.columns:
        return table
    for name in table.columns:
        if name not in spans and re.match(r"[0-9]", name):
            raise InputError(
                f"{table.path}: the column {name!r} is not an interval like 07:00-07:30, as others are"
            )
    values: list[str] = []
    codes = []
    for name in spans:
        cells = table.columns[name]
        codes.append(cells.codes + len(values))
        values += [cell if cell.strip(" -") else "0" for cell in cells.values]
    which = np.repeat(np.arange(len(spans)), len(table))
    columns = {
        name: Column(cells.values, np.tile(cells.codes, len(spans)))
        for name, cells in table.columns.items()
        if name not in spans and folded(name) not in TOTALS
    }
    starts, ends = ([side[k] for side in spans.values()] for k in (0, 1))
    if not all(ends):
        times = [parse_clock(start) for start in starts]
        length = table.options.interval_s or int(np.diff(np.unique(times)).min(initial=3600))
        ends = [end or format_clock(time + length) for end, time in zip(ends, times, strict=True)]
    columns |= {"start": Column(starts, which), "end": Column(ends, which)}
    columns["passengers"] = Column(values, np.concatenate(codes))
    headers = Column([name.replace("_", "-") for name in spans], which)
    columns[" header"], titles = headers, dict.fromkeys(("start", "end", "passengers"), " header")
    return replace(table, columns=columns, lines=np.tile(table.lines, len(spans)), titles=titles)


def time_columns(table: Table) -> list[str]:
    """The columns that say when. There are none in a whole day's totals."""
    by_interval = "start" in table.columns or "end" in table.columns
    if by_interval and "time" in table.columns:
        raise InputError(f"{table.path}: give either the column 'time', or 'start' and 'end', not both")
    if by_interval:
        return ["start"] if "end" not in table.columns and table.options.interval_s else ["start", "end"]
    if "time" not in table.columns and "hour" in table.columns:
        return ["hour"]
    return [] if "time" not in table.columns and table.options.profile else ["time"]


def has_counts(table: Table) -> bool:
    """Whether a table by time should have `passengers`. Without it, each row is one trip."""
    options = table.options
    if "passengers" in table.columns or "passengers" in options.columns:
        return True
    if options.one_row_per_trip:
        return False
    if nearest("passengers", _others(table), cutoff=0.8):
        return True
    if names := count_columns(table):
        raise InputError(
            f"{table.path}: no column 'passengers', and {names[0]!r} may hold the counts; in the scenario, "
            f'set passengers = "{names[0]}" under [input.columns], or one_row_per_trip = true under [input]'
        )
    return False


def count_columns(table: Table) -> list[str]:
    """The unread columns that may hold counts. Some of an operator's may be suppressed, as `<5`."""
    found = []
    for name in _others(table):
        cells = [cell.strip() for cell in table.columns[name].values[:1000] if cell.strip()]
        named = _COUNT.search(name)
        numbers = sum(
            is_number(cell.lstrip("<>≤~ ")) and (bool(named) or len(cell.partition(".")[0]) < 7)
            for cell in cells
        )
        if numbers and (named or (2 * numbers >= len(cells) and not _NO_COUNT.search(name))):
            found.append(name)
    return found


def chosen_rows(table: Table) -> Bools:
    """The rows that `input.where` picks."""
    keep = np.ones(len(table), dtype=np.bool_)
    for key, wanted in table.options.where.items():
        cells = table.columns.get(column_key(key))
        if cells is None:
            raise InputError(f"{table.path}: no column {key!r} (input.where){suggestion(key, table.columns)}")
        held = [folded(cell) for cell in cells.values]
        values = wanted if isinstance(wanted, list) else [wanted]
        for value in map(str, values):
            if folded(value) not in held:
                raise InputError(f"{table.path}: no row has {value!r} in {key!r} (input.where)")
        keep &= np.isin(held, [folded(str(value)) for value in values])[cells.codes]
    return keep


def kinds_of_day(table: Table) -> dict[str, list[str]]:
    """The unread columns that tell days apart, or parts from their total, with their values."""
    found = {}
    for name in _others(table):
        held = _held(table, name)
        if not 1 < len(held) <= 400:
            continue
        named = "date" not in table.columns and any(_DAY_CELL.fullmatch(folded(cell)) for cell in held)
        likely = _DAY_HEADER.search(name) or {*TOTALS, "all"}.intersection(map(folded, held))
        if named or (likely and _splits(table, name)):
            found[name] = held
    return found


def refuse_mixed_days(table: Table) -> None:
    """A weekday and a Sunday would be added up in silence."""
    for name, held in kinds_of_day(table).items():
        listed = ", ".join(map(repr, held[:7]))
        raise InputError(
            f"{table.path}: the column {name!r} holds {listed}, which would be added up; pick one, or a list "
            f'of them, under [input.where] in the scenario, as in "{name}" = "{held[0]}"'
        )


def summed_columns(table: Table) -> list[str]:
    """The unread columns of a few words, such as kinds of ticket, over which counts are added up."""
    few = (
        name
        for name in _others(table)
        if 1 < len(held := _held(table, name)) <= 20 and not all(map(is_number, held))
    )
    return [name for name in few if _splits(table, name)]


def _splits(table: Table, name: str) -> bool:
    """Whether two rows for the same stations and time differ in this column."""
    key = np.zeros(len(table), dtype=np.int64)
    for own in {"origin", "destination", "station", "event", "date", *TIMES}.intersection(table.columns):
        key = key * 1_000_003 + table.columns[own].codes
    return len(np.unique(key * 1_000_003 + table.columns[name].codes)) > len(np.unique(key))


def without_totals(table: Table) -> Table:
    """Drop the rows with `Total` for a station and no destination, which repeat the others."""
    first = table.columns.get("origin") or table.columns["station"]
    total = np.array([folded(cell) in TOTALS for cell in first.values], dtype=np.bool_)
    if not total.any():
        return table
    total = total[first.codes]
    if second := table.columns.get("destination"):
        total &= np.array([not cell.strip() for cell in second.values], dtype=np.bool_)[second.codes]
    return table.where(~total)


def _held(table: Table, name: str) -> list[str]:
    cells = table.columns[name]
    used = np.flatnonzero(np.bincount(cells.codes, minlength=1))[:1000].tolist()
    return list(
        {folded(cells.values[k]): cells.values[k].strip() for k in used if cells.values[k].strip()}.values()
    )


def _others(table: Table) -> list[str]:
    picked = set(map(column_key, table.options.where))
    return [name for name in table.columns if name not in COLUMNS and name not in picked and name[0] != " "]
