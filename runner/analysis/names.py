"""The units, buses and branches of each project's grid, and their names."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from oaopf.case.data import Case
from runner.analysis.scope import Scope

_TABLES = {"gen": "generators", "bus": "buses", "branch": "branches"}


def grids(scope: Scope, rows: pd.DataFrame | None = None) -> Iterator[tuple[np.ndarray, Case]]:
    """Each grid that some rows have, and the positions of its rows. By default, the scope's."""
    rows = scope.frame if rows is None else rows
    for (case, project), at in rows.groupby(["case", "project"], sort=False).indices.items():
        yield at, scope.results.catalog.grid(case, project)


def with_names(scope: Scope, rows: pd.DataFrame, item: str) -> pd.DataFrame:
    """`rows` with a `name`, and for units a `fuel`, after the column `item`, if there are any."""
    columns = ("name", "fuel") if item == "gen" else ("name",)
    found = {column: np.full(len(rows), None, object) for column in columns}
    for at, case in grids(scope, rows):
        at, table = at[rows[item].notna().to_numpy()[at]], getattr(case, _TABLES[item])
        numbers = rows[item].iloc[at].to_numpy(dtype=np.int64)
        for column, texts in found.items():
            if (known := getattr(table, column)).any():
                texts[at] = known.astype(object)[
                    table.rows(numbers) if item == "bus" else numbers - 1
                ]
    for column, texts in reversed(found.items()):
        if texts.any():
            rows.insert(rows.columns.get_loc(item) + 1, column, texts)
    return rows
