"""Aggregation of a stream of tables, in memory that grows with the groups and not the rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

How = Literal["sum", "min", "max"]


def fold(
    chunks: Iterable[Mapping[str, Any]], keys: Sequence[str], how: Mapping[str, How]
) -> pd.DataFrame:
    """One row for each value of `keys`, with each column of `how` reduced. NaN spoils a sum."""

    def reduce(table: pa.Table) -> pa.Table:
        grouped = table.group_by(list(keys), use_threads=False).aggregate(list(how.items()))
        names = {key: key for key in keys} | {name: f"{name}_{way}" for name, way in how.items()}
        return pa.table({name: grouped[source] for name, source in names.items()})

    parts: list[pa.Table] = []
    for chunk in chunks:
        parts.append(reduce(pa.table(dict(chunk))))
        # Merging only once the rows have doubled keeps the work linear.
        if len(parts) > 1 and sum(map(len, parts)) >= 2 * len(parts[0]):
            parts = [reduce(pa.concat_tables(parts))]
    if not parts:
        empty = {key: pd.Series(dtype="int64") for key in keys}
        return pd.DataFrame(empty | {name: pd.Series(dtype=float) for name in how})
    return (reduce(pa.concat_tables(parts)) if len(parts) > 1 else parts[0]).to_pandas()
