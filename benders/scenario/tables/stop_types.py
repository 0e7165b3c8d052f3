"""The columns `pickup_type` and `drop_off_type` of a stations table, which mean what they do in GTFS."""

import numpy as np

from benders.scenario.line import NEVER
from benders.scenario.tables.reading import Table

STOP_TYPE_COLUMNS = ("pickup_type", "drop_off_type")


def allowed_stops(rows: Table, column: str) -> tuple[bool, ...]:
    """For each row, whether one of these columns lets passengers board or alight. Without it, all do."""
    if column not in rows.columns:
        return (True,) * len(rows)
    kinds = rows.numbers(column, 0)
    rows.refuse(~np.isin(kinds, range(4)), column, "is not a type from 0 to 3, where 1 means never")
    return tuple((kinds != NEVER).tolist())
