"""Parquet files."""

from pathlib import Path
from typing import Any

import numpy as np

from benders.scenario import limits
from benders.scenario.errors import InputError
from benders.scenario.tables.accounts import Account
from benders.scenario.tables.cells import Column, cell_text


def read_parquet(path: Path, raw: bytes, account: Account) -> tuple[list[str], list[Column]]:
    """The names and contents of the columns that hold single values."""
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        about = file.metadata
        limits.within(path, about.num_rows, limits.PARQUET_ROWS, "rows")
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        limits.within(path, size, limits.UNZIPPED_BYTES, "unzipped bytes")
        names = [field.name for field in file.schema_arrow if not pyarrow.types.is_nested(field.type)]
        for name in file.schema_arrow.names:
            if name not in names:
                account.remark(f"the column {name!r} is not used, as its cells hold lists or records.")
        table = file.read(names)
        return table.column_names, [_column(values) for values in table.columns]
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a Parquet file that can be read ({error})") from None


def _column(values: Any) -> Column:
    import pyarrow

    if pyarrow.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pyarrow.types.is_timestamp(values.type):
        values = values.cast(pyarrow.timestamp("s", values.type.tz), safe=False)
    encoded = values.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary
    if pyarrow.types.is_timestamp(values.type) or values.type == pyarrow.float32():
        distinct = distinct.cast(pyarrow.string())
    if values.type == pyarrow.float32():  # By way of text, so that 100.3 does not become 100.300003.
        distinct = distinct.cast(pyarrow.float64())
    texts = [cell_text(value) for value in distinct.to_pylist()]
    return Column(texts, encoded.indices.to_numpy().astype(np.int64))
