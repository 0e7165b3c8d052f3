"""The keys of `[input]` that an operator's file of counts seems to need."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benders.scenario.counts import layouts
from benders.scenario.counts.rows import counts_table
from benders.scenario.errors import InputError
from benders.scenario.names import TOTALS, clean_name, column_key, folded, unknown_stations
from benders.scenario.settings import Input
from benders.scenario.tables.cells import Column, StoredNumber
from benders.scenario.tables.days import day_numbers
from benders.scenario.tables.moments import DATE, parse_date
from benders.scenario.tables.numerals import decimal_mark
from benders.scenario.tables.reading import read_table
from benders.scenario.tables.table import Table


def _stations(*words: str) -> list[str]:
    ends = (
        "",
        "_station",
        "_stop",
        "_stn",
        "_station_name",
        "_station_id",
        "_station_code",
        "_stop_id",
        "_id",
        "_code",
    )
    return [word + end for word in words for end in ends]


def _times(*words: str) -> list[str]:
    return [word + end for word in words for end in ("_time", "_timestamp", "_datetime", "_hour")]


_EXIT_TIMES = _times("exit", "tap_out", "out", "alighting")
_HEADERS = {
    "origin": [
        *_stations("origin", "entry", "from", "orig", "o", "tap_in", "in", "source", "boarding"),
        "origen",
        "von",
    ],
    "destination": [
        *_stations("destination", "exit", "to", "dest", "d", "tap_out", "out", "alighting"),
        "destino",
        "nach",
    ],
    "station": [
        "station",
        "station_name",
        "stop_name",
        "stop_id",
        "station_id",
        "station_code",
        "stop",
        "역명",
        "站点",
        "车站",
    ],
    "passengers": [
        *(
            "passengers",
            "num",
            "count",
            "ridership",
            "riders",
            "trips",
            "number_of_exits",
            "trip_count",
            "pax",
        ),
        *("journeys", "volume", "ticket_count", "viajes", "anzahl", "客流", "人数"),
    ],
    "entries": ["entries", "entry", "ons", "on", "boardings", "in", "tap_ins", "승차", "进站"],
    "exits": ["exits", "exit", "offs", "off", "alightings", "out", "tap_outs", "하차", "出站"],
    "event": ["event", "deal_type", "tap", "tap_type", "in_out", "구분", "승하차구분", "direction", "type"],
    "card": ["card", "card_id", "card_no", "card_number", "卡号"],
    "date": [
        "date",
        "service_date",
        "travel_date",
        "business_date",
        "fecha",
        "datum",
        "날짜",
        "수송일자",
        "日期",
    ],
    "start": ["start", "interval_start", "period_start", "start_time", "from_time"],
    "end": ["end", "interval_end", "period_end", "end_time", "to_time"],
    "time": [
        *(
            "time",
            "hour",
            "timestamp",
            "datetime",
            "date_time",
            "deal_date",
            "period",
            "interval",
            "hr",
            "hora",
        ),
        *("stunde", "时间", *_times("entry", "tap_in", "tap", "in", "boarding", "transit"), *_EXIT_TIMES),
    ],
}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def guess_layout(
    path: Path, given: Input, names: list[str], profile: dict[str, float]
) -> tuple[Input, Table]:
    """The options that read the file, and its table. What the user has `given` stands."""

    def adding(**keys: Any) -> Input:
        return options.model_copy(
            update={key: value for key, value in keys.items() if value and not getattr(given, key)}
        )

    options = given
    wanted = list(dict.fromkeys(word for words in _HEADERS.values() for word in words)) + list(
        map(column_key, given.columns.values())
    )
    table = read_table(
        path,
        wanted,
        adding(profile=profile).model_copy(update={"columns": {}}),
        role="demand",
        stations=names,
        matrix_of="passengers",
    )
    if not table.places:
        columns = _columns(table, given.columns)
        options = options.model_copy(update={"columns": columns})
        if (
            column_key(columns.get("time", columns.get("hour", ""))) in _EXIT_TIMES
            and "time_is" not in given.model_fields_set
        ):
            options = options.model_copy(update={"time_is": "exit"})
    table = counts_table(path, adding(profile=profile), names)
    if not any(name in table.columns for name in layouts.TIMES):
        options = adding(profile=profile)
    counts = [
        cell
        for name in ("passengers", "entries")
        if name in table.columns
        for cell in table.columns[name].values
    ]
    marks = {
        match[1]
        for cell in counts
        if not isinstance(cell, StoredNumber) and (match := _THOUSANDS.fullmatch(cell.strip()))
    }
    if len(marks) == 1 and not decimal_mark(counts) and marks != {table.decimal}:
        options = adding(decimal="," if "." in marks else ".")
    weekdays = {
        name: usual[0]
        for name, held in layouts.kinds_of_day(table).items()
        if "date" not in table.columns
        and len(usual := [cell for cell in held if re.search("weekday|wkdy", folded(cell))]) == 1
    }
    return adding(where=weekdays), table


def _columns(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    held = [name for name in table.columns if name not in map(column_key, given.values())]
    found = {ours: next((word for word in words if word in held), "") for ours, words in _HEADERS.items()}
    found |= {ours: column_key(theirs) for ours, theirs in given.items()}
    by_station = found["station"] and not (
        found["origin"] not in ("", found["entries"]) and found["destination"]
    )
    unused = ["origin", "destination"] if by_station else ["station", "entries", "exits", "event", "card"]
    if by_station and found["entries"] and found["exits"]:
        unused += ["event", "card", "passengers"]
    if found["start"]:
        unused.append("time")
    found = {ours: theirs for ours, theirs in found.items() if theirs and ours not in unused}
    if (
        "date" in found
        and not {"time", "start", "hour"} & set(found)
        and any(":" in cell and "00:00:00" not in cell for cell in table.columns[found["date"]].values[:99])
    ):
        found["time"] = found.pop("date")
    if found.get("time") in table.columns and "time" not in given:
        cells = table.columns[found["time"]].values
        if "hour" in found["time"] or all(len(cell.strip()) < 3 for cell in cells):
            found["hour"] = found.pop("time")
    return {ours: theirs for ours, theirs in found.items() if ours != theirs} | dict(given)


def guess_date(table: Table, asked: datetime.date | None) -> tuple[datetime.date | None, list[str]]:
    """The date of the counts: the one asked for, or else the weekday with the most rows."""
    column = next(
        (
            name
            for name in ("time", "start", "date")
            if name in table.columns
            and any(DATE.match(cell.strip()) for cell in table.columns[name].values[:99])
        ),
        None,
    )
    if column is None:
        return None, []
    cells = table.columns[column]
    table = table.where(np.array([bool(DATE.match(cell.strip())) for cell in cells.values])[cells.codes])
    written, codes = table.parse(column, parse_date)
    dates, which = np.unique(written, return_inverse=True)
    numbers, rows = np.unique(
        day_numbers(table, column, Column(dates.tolist(), which[codes])), return_counts=True
    )
    days = dict(zip(map(datetime.date.fromordinal, numbers.tolist()), rows.tolist(), strict=True))
    if asked in days:
        return asked, []
    if asked and len(days) > 1:
        raise InputError(f"{table.path}: no row is of {asked}; the file holds {min(days)} to {max(days)}")
    day = max(days, key=lambda day: (day.weekday() < 5, days[day]))
    return day, [f"The counts hold {len(days)} dates, and {day} is taken; --date picks another."] * (
        len(days) > 1
    )


def match_stations(
    table: Table,
    options: Input,
    keys: list[dict[str, set[str]]],
    aliases: list[list[str]],
    stations: list[str],
) -> tuple[dict[str, str], list[str]]:
    """The station of each code in the table, and notes. `keys` look one up by label, by ID, and then by
    less sure names."""
    rows = {folded(cell): row for row in reversed(aliases) for cell in row}
    given = {folded(code) for code in options.stations}
    columns: list[str] = [name for name in ("origin", "destination") if name in table.columns] or ["station"]
    table.expect(columns)
    cells = sorted({clean_name(cell) for name in columns for cell in table.columns[name].values} - {""})
    found, unknown, notes = {}, [], []
    for cell in (cell for cell in cells if folded(cell) not in given | TOTALS):
        names = [*(name for name in rows.get(folded(cell), []) if folded(name) != folded(cell)), cell]
        hits = [way[folded(name)] for way in keys for name in names if folded(name) in way]
        meant = next((hit for hit in hits if len(hit) == 1), set())
        if not hits:
            meant = {known for known in stations for name in names if _abbreviated(name, known)}
            notes += [f"{cell!r} is taken for {known!r}." for known in meant if len(meant) == 1]
        if len(meant) == 1:
            found[cell] = min(meant)
        else:
            unknown.append(cell)
    # A published table of codes has its typos. What is left over on both sides may still fit together.
    spare = {key: min(hit) for key, hit in keys[1].items() if not hit & set(found.values())}
    for cell in list(unknown) if aliases and len(found) > 3 * len(unknown) else ():
        if (
            len(
                meant := {
                    name for key, name in spare.items() if re.match(rf"{re.escape(folded(cell))}\D", key)
                }
            )
            == 1
        ):
            unknown.remove(cell)
            found[cell] = min(meant)
            notes.append(f"{cell!r} is not in the table of codes, and is taken for {found[cell]!r}.")
    if unknown and "unknown_stations" not in options.leave_out:
        raise InputError(
            f"{table.path}: no single station of the feed fits {unknown_stations(unknown, stations)}. "
            "Give a table "
            "of codes and their names or stop IDs with --codes FILE, or leave their trips out "
            "with --leave-out"
        )
    notes += [f"Unknown, and left out: {unknown_stations(unknown, stations)}."] * bool(unknown)
    return {code: name for code, name in found.items() if folded(code) != folded(name)}, notes


def _abbreviated(one: str, other: str) -> bool:
    """Whether two names have the same words, but that some are cut short, as `Int'l` and `St.` are."""
    first, second = (re.findall(r"[\w']+", folded(name).replace("'", "")) for name in (one, other))

    def same(short: str, long: str) -> bool:
        letters = iter(long)
        return short == long or (
            short.isalpha()
            and 1 < len(short) < min(5, len(long) - 1)
            and short[0] == long[0]
            and all(c in letters for c in short)
        )

    pairs = list(zip(first, second, strict=False))
    return (
        len(first) == len(second)
        and any(a == b for a, b in pairs)
        and all(same(*sorted(pair, key=len)) for pair in pairs)
    )
