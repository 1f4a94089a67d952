"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from oaopf.schema import FEATURES, TABLES
from oaopf.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, NDArray[Any]]

_PLAIN: dict[str, Any] = {"float": float, "int": int, "bool": bool, "str": str}


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One solved scenario. `oaopf.schema` names and explains every column.

    `summary` is the ``scenarios`` row, with None for what is unknown. `columns` holds the other
    tables as arrays, with NaN for what is unknown; a table without rows is absent. A ``failed``
    solution has no dispatch. The properties give the same tables as DataFrames.
    """

    summary: Mapping[str, Any]
    columns: Mapping[str, Columns] = field(default_factory=dict)

    @classmethod
    def of(cls, summary: Mapping[str, Any], tables: Mapping[str, Columns]) -> Solution:
        """With each column in its own type. One that is not given is null."""
        row = {}
        for name, kind, *_ in TABLES["scenarios"]:
            value = summary.get(name)
            row[name] = (
                None
                if value is None or (name in FEATURES["scenarios"] and value != value)
                else _PLAIN[kind](value)
            )
        columns = {
            name: {
                c.name: np.array(table[c.name], c.type)
                if c.name in table
                else np.full(rows, np.nan)
                for c in TABLES[name]
            }
            for name, table in tables.items()
            if (rows := len(table[TABLES[name][0].name]))
        }
        return cls(row, columns)

    @classmethod
    def failed(cls, settings: Settings, message: str, seconds: float = 0.0) -> Solution:
        known = {
            "voll": settings.voll,
            "model": settings.model,
            "commit": settings.commit,
            "status": "failed",
            "message": message,
            "iterations": 0,
            "seconds": seconds,
        }
        return cls({column.name: known.get(column.name) for column in TABLES["scenarios"]})

    def __repr__(self) -> str:
        row = self.summary
        lines = [": ".join(filter(None, [f"Solution, {self.status}", row["message"]]))]
        if self.status != "failed":
            lines.append(
                f"Cost {row['cost']:,.2f} an hour, gap {row['gap']:z.3%} ({row['bound_kind']}); "
                f"{row['units_on']:,} units on, {row['load_mw']:,.1f} MW of load, "
                f"{row['loss_mw']:z,.1f} MW of losses"
            )
            lines.append(f"Tables: {', '.join(self.columns)}")
        return "\n".join(lines)

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def cost(self) -> float | None:
        return self.summary["cost"]

    @property
    def buses(self) -> pd.DataFrame:
        return self._frame("buses")

    @property
    def generators(self) -> pd.DataFrame:
        return self._frame("generators")

    @property
    def branches(self) -> pd.DataFrame:
        return self._frame("branches")

    @property
    def iterations(self) -> pd.DataFrame:
        return self._frame("iterations")

    @property
    def interfaces(self) -> pd.DataFrame:
        return self._frame("interfaces")

    @property
    def dclines(self) -> pd.DataFrame:
        return self._frame("dclines")

    @property
    def reserves(self) -> pd.DataFrame:
        return self._frame("reserves")

    @property
    def contingencies(self) -> pd.DataFrame:
        return self._frame("contingencies")

    @property
    def alternatives(self) -> pd.DataFrame:
        return self._frame("alternatives")

    def _frame(self, table: str) -> pd.DataFrame:
        import pandas as pd

        empty = {column.name: np.zeros(0, dtype=column.type) for column in TABLES[table]}
        return pd.DataFrame(dict(self.columns.get(table, empty)))
