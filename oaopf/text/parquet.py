"""The columns of a Parquet file, as text."""

from __future__ import annotations

import re
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from oaopf.errors import InputError
from oaopf.text.cells import MAX_CELLS, clock_text, stamp_text


def parquet_columns(path: Path, data: bytes) -> tuple[list[str], list[list[str]]]:
    """The headings and the columns. An index that pandas saved without a name has no heading."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{path}: is over the limit of {MAX_CELLS:,} cells")
        table = file.read(use_threads=False)
        for field in table.schema:
            if pa.types.is_nested(field.type):
                raise InputError(f"{path}, column {field.name}: holds lists or records, not values")
        headings = [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names]
        columns = [_texts(column) for column in table.columns]
        # An index that counts up, such as hours 1 to 24, is saved as its ends alone.
        for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and index.get("name"):
                counted = range(index["start"], index["stop"], index["step"])
                if len(counted) == len(table):
                    headings.append(str(index["name"]))
                    columns.append(list(map(str, counted)))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError):
        raise InputError(f"{path}: is damaged, or is not a Parquet file") from None
    return headings, columns


def _texts(column: Any) -> list[str]:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_temporal(column.type):
        distinct = column.unique()
        values = distinct.to_pylist()
        # pandas has no type for a date but a time stamp at midnight.
        clock = any(isinstance(one, datetime) and one.time() != time() for one in values)
        texts = pa.array([_temporal(value, clock) for value in values], pa.string())
        return texts.take(pc.index_in(column, distinct)).to_pylist()
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    return column.cast(pa.string()).fill_null("").to_pylist()


def _temporal(value: object, with_clock: bool) -> str:
    if isinstance(value, datetime):
        return stamp_text(value, with_clock)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    return clock_text(value) if isinstance(value, timedelta) else str(value or "")
