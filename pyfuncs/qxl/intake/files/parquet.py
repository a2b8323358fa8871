"""Parquet files, and Arrow columns in general."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.sheet import Sheet, assemble, check_size
from qxl.model.errors import InputError, show


def read_parquet(path: Path) -> Sheet:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            check_size(file.metadata.num_rows, file.metadata.num_columns)
            table = file.read()
    except pa.ArrowException as error:
        raise InputError(f"{show(path.name)} is a damaged Parquet file. Export it again.") from error
    table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
    return assemble(table.column_names, [arrow_values(column) for column in table.columns], 2)


def arrow_values(column: Any) -> Any:
    """What a `Column` holds: Arrow for text, numpy for the rest."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return column
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(column) if getattr(kind, "tz", None) else column
        return local.to_numpy().astype("datetime64[s]")
    if pa.types.is_decimal(kind):
        return column.cast(pa.float64()).to_numpy()
    if (
        pa.types.is_floating(kind)
        or pa.types.is_boolean(kind)
        or (pa.types.is_integer(kind) and not column.null_count)
    ):
        return column.to_numpy()
    return np.fromiter(column.to_pylist(), dtype=object, count=len(column))
