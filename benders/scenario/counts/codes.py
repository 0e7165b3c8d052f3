"""A table of station codes. The cells of a row are all names of one station."""

from collections.abc import Sequence
from pathlib import Path

from benders.scenario.base import table_path
from benders.scenario.errors import InputError
from benders.scenario.names import clean_name, folded
from benders.scenario.settings import Input
from benders.scenario.tables.reading import read_table


def read_aliases(path: Path, options: Input, stations: Sequence[str]) -> list[list[str]]:
    """Each row's names, without columns such as a line's name, whose cells mostly come again."""
    table = read_table(
        path, (), options.model_copy(update={"columns": {}}), role="codes", stations=stations, headless=True
    )
    telling = []
    for position, column in enumerate(table.columns.values(), start=1):
        cells = [clean_name(column[row]) for row in range(len(table))]
        filled = [cell for cell in cells if cell]
        if 2 * len(set(filled)) > len(filled):
            telling.append(cells)
        elif filled:
            table.account.remark(
                f"column {position}, which begins with {filled[0]!r}, is not used, as its cells come "
                "again and so name no single station."
            )
    if len(telling) < 2:
        raise InputError(f"{path}: a table of codes needs a column of codes and one of names or stop IDs")
    return [[cell for cell in row if cell] for row in zip(*telling, strict=True)]


def with_codes(file: Path, options: Input, stations: Sequence[str]) -> tuple[Input, tuple[Path, ...]]:
    """The options as the readers need them, and the paths of the tables that they name.

    The table `input.codes` is added to `input.stations`, and `input.exits` becomes a full path.
    """
    paths = []
    if options.exits:
        paths.append(table_path(file, "exits", options.exits))
        options = options.model_copy(update={"exits": str(paths[0])})
    if options.codes is None:
        return options, tuple(paths)
    path = table_path(file, "codes", options.codes)
    known = {folded(name): name for name in stations} | {
        folded(code): name for code, name in options.stations.items()
    }
    codes: dict[str, str] = {}
    for row in read_aliases(path, options, stations):
        meant = {known[folded(cell)] for cell in row if folded(cell) in known}
        if len(meant) > 1:
            raise InputError(
                f"{path}: the row {', '.join(row)} names several stations: {', '.join(sorted(meant))}"
            )
        for name in meant:
            for cell in row:
                if codes.setdefault(folded(cell), name) != name:
                    raise InputError(f"{path}: {cell!r} stands for both {codes[folded(cell)]!r} and {name!r}")
    return options.model_copy(update={"stations": codes | options.stations}), (*paths, path)
