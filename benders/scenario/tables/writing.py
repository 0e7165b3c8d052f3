"""Tables as rows, in the form that the reader takes back."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from benders.scenario.clock import format_clock
from benders.scenario.demand import Demand
from benders.scenario.line import Line
from benders.scenario.names import escaped
from benders.scenario.settings import Window

Row = dict[str, Any]

DEMAND_COLUMNS = ("origin", "destination", "time", "passengers", "reserved")


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """These columns of the rows as comma-separated text, with a header even when there are no rows.

    Text that a spreadsheet would run as a formula gets an apostrophe before it, which the reader removes.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    return escaped(value) if isinstance(value, str) else value


def toml_section(name: str, keys: Mapping[str, Any]) -> str:
    """A section of a scenario file. Keys that hold more keys become sections below it."""

    def value(held: Any) -> str:
        return f"[{', '.join(map(value, held))}]" if isinstance(held, list) else toml_text(held)

    def key(text: str) -> str:
        return text if re.fullmatch(r"[A-Za-z0-9_]+", text) else toml_text(text)

    lines = [f"{key(k)} = {value(held)}\n" for k, held in keys.items() if not isinstance(held, dict)]
    inner = [
        f"\n{toml_section(f'{name}.{k}', held)}"
        for k, held in keys.items()
        if isinstance(held, dict) and held
    ]
    return "".join([f"[{name}]\n", *lines, *inner])


def toml_text(text: str | float) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def station_rows(line: Line) -> list[Row]:
    return [
        {
            "station": name,
            "run_s": "" if run is None else int(run),
            "dwell_s": int(dwell),
            "lat": place[0] if place else "",
            "lon": place[1] if place else "",
            "stop_id": stop or "",
        }
        for name, run, dwell, place, stop in zip_longest(
            line.stations, line.run_s, line.dwell_s, line.coordinates, line.stop_ids
        )
    ]


def clock_at(line: Line, window: Window, station: int, step: int) -> str:
    """The clock time at a station when a step starts there."""
    return format_clock(window.start + line.offsets[station] + step * window.step_s)


def demand_rows(line: Line, window: Window, demand: Demand) -> list[Row]:
    """One row for each pair and step that has passengers."""
    passengers = demand.unreserved + demand.reserved
    pair, step = np.nonzero(passengers)
    cells = (
        demand.origin[pair],
        demand.destination[pair],
        step,
        passengers[pair, step],
        demand.reserved[pair, step],
    )
    return [
        {
            "origin": line.stations[origin],
            "destination": line.stations[destination],
            "time": clock_at(line, window, origin, time),
            "passengers": count,
            "reserved": reserved,
        }
        for origin, destination, time, count, reserved in np.column_stack(cells).tolist()
    ]
