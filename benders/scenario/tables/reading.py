"""The one reader of tables: text, a workbook or a Parquet file becomes named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from benders.scenario import limits
from benders.scenario.errors import InputError, suggestion
from benders.scenario.names import folded
from benders.scenario.settings import Input
from benders.scenario.tables.cells import Record, Sheet
from benders.scenario.tables.delimited import HEADER_ROWS, read_delimited
from benders.scenario.tables.headers import Header, gather
from benders.scenario.tables.matrices import find_matrices, matrix_table
from benders.scenario.tables.numerals import is_number
from benders.scenario.tables.packed import unpacked
from benders.scenario.tables.parquet import read_parquet
from benders.scenario.tables.table import Table
from benders.scenario.tables.text import encoding_of, read_bytes

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class _Opened:
    """A sheet with its first rows read, and the likeliest header among them."""

    sheet: Sheet
    head: list[Record]
    top: int
    score: int

    @property
    def paired(self) -> int:
        """The score without the words that also label a matrix's totals."""
        return self.score - len({"entries", "exits"}.intersection(map(folded, self.head[self.top][1])))


def read_table(
    path: Path,
    wanted: Sequence[str] = (),
    options: Input | None = None,
    *,
    role: str = "",
    stations: Sequence[str] = (),
    matrix_of: str | None = None,
    headless: bool = False,
) -> Table:
    """Read a table, whatever kind of file holds it. The contents tell the kind, not the file's name.

    The header is the row that names the most `wanted` columns. `role` is the table's key in
    `input.sheets`. `stations` that the file may name can settle its code page. With `matrix_of`,
    square matrices are read too, and their cells become that column. If `headless`, every row is data.
    """
    options = options or Input()
    header = Header(wanted, options)
    raw = unpacked(path, read_bytes(path, limits.FILE_BYTES))
    if raw.startswith(b"PAR1"):
        names, columns = read_parquet(path, raw)
        lines = np.arange(len(columns[0].codes) if columns else 0) + 1
        return Table(path, header.label(str(path), names, columns), lines, options, "row")
    if raw.startswith(_WORKBOOKS):
        from benders.scenario.tables.workbooks import read_workbook

        sheets = _chosen(path, read_workbook(path, raw), role, options)
    else:
        encoding = encoding_of(path, raw, options.encoding, stations)
        sheets = [read_delimited(path, raw, encoding, header.score)]
    opened = [one for sheet in sheets if (one := _open(sheet, header))]
    if not opened:
        raise InputError(f"{path}: the file is empty")
    best = max(opened, key=lambda one: one.score)
    if headless:
        names = [str(k) for k in range(max(len(cells) for _, cells in best.head))]
        columns, lines = gather(f"{path}, row", names, best.sheet.records)
        return Table(path, dict(zip(names, columns, strict=True)), lines, options)
    if matrix_of and best.paired < 2 and not _is_long(best):
        opened = [replace(one, sheet=replace(one.sheet, records=list(one.sheet.records))) for one in opened]
        if matrices := [matrix for one in opened for matrix in find_matrices(path, one.sheet)]:
            return matrix_table(path, matrices, matrix_of, options, best.sheet)
        best = max(opened, key=lambda one: one.score)
    rivals = [one for one in opened if one.score >= min(best.score, 3)]
    if len(rivals) > 1:
        raise InputError(
            f"{path}: the table may be on any of the sheets {_listed([one.sheet for one in rivals])}; "
            f'pick one under [input.sheets] in the scenario, as in {role or "demand"} = "{best.sheet.name}"'
        )
    return _table(path, best, header, options)


def _chosen(path: Path, sheets: list[Sheet], role: str, options: Input) -> list[Sheet]:
    """The sheet that the scenario picks, or else all of them."""
    name = options.sheets.get(role)
    if name is None:
        return sheets
    if picked := [sheet for sheet in sheets if folded(sheet.name or "") == folded(name)]:
        return picked
    hint = suggestion(name, [sheet.name or "" for sheet in sheets])
    raise InputError(f"{path}: no sheet {name!r} among {_listed(sheets)}{hint}")


def _open(sheet: Sheet, header: Header) -> _Opened | None:
    records = iter(sheet.records)
    head = list(islice(records, HEADER_ROWS))
    if not head:
        return None
    top = header.find(head)
    return _Opened(replace(sheet, records=chain(head, records)), head, top, header.score(head[top][1]))


def _is_long(opened: _Opened) -> bool:
    """Whether the first rows are all words and few numbers, as no matrix's are."""
    rows = [cells for _, cells in opened.head]
    return len(rows) == HEADER_ROWS and not any(sum(map(is_number, cells)) >= 2 for cells in rows)


def _table(path: Path, opened: _Opened, header: Header, options: Input) -> Table:
    sheet = opened.sheet
    word = "line" if sheet.name is None else f"sheet {sheet.name!r}, row"
    line, cells = opened.head[opened.top]
    while sheet.name is None and cells and not cells[-1].strip():
        cells = cells[:-1]  # Or a number split at its comma would pass for an unnamed column.
    if header.wanted and not opened.score:
        raise InputError(
            f"{path}, {word} {line}: no row names the columns, and none is named {header.first!r}; add a "
            f"header ({header.listed}), or say what they are called under [input.columns] in the scenario"
        )
    columns, lines = gather(f"{path}, {word}", cells, islice(sheet.records, opened.top + 1, None))
    named = header.label(f"{path}, {word} {line}", cells, columns)
    table = Table(path, named, lines, options, word, sheet.decimal)
    return _without_notes(table, header)


def _without_notes(table: Table, header: Header) -> Table:
    """Drop the rows that hold something only in columns that nobody asked for."""
    filled = np.zeros(len(table), dtype=np.bool_)
    for name, column in table.columns.items():
        if name in header.wanted or not header.wanted:
            filled |= np.array([bool(cell.strip()) for cell in column.values], dtype=np.bool_)[column.codes]
            if filled.all():
                return table
    return table.where(filled)


def _listed(sheets: Sequence[Sheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets)
