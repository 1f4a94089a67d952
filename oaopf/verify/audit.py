"""A solution's tables in the order of its case, and the comparisons that turn up faults."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oaopf.case.data import Case, Floats
from oaopf.schema import ADDED, FEATURES, TABLES
from oaopf.solution import Solution
from oaopf.verify.grid import Grid

TOLERANCE_PU = 1e-5  # of power and voltage, and of angles in radians
ROUNDING = 1e-7  # relative: allowed on top of every tolerance
CENT = 1e-4  # of money an hour, where a sum is only arithmetic on stored numbers

_KEYS = {
    "buses": "bus",
    "generators": "gen",
    "branches": "branch",
    "dclines": "dcline",
    "interfaces": "interface",
    "reserves": "reserve",
}
_WORDS = {
    "status": ("converged", "feasible", "shortfall"),
    "model": ("ac", "relaxed"),
    "commit": ("online", "all", "fixed"),
}


@dataclass(frozen=True)
class Fault:
    """One untrue thing. `element` is such as ``bus 12``, and `check` names what was tested."""

    element: str
    check: str
    detail: str

    def __str__(self) -> str:
        return f"{self.element}: {self.check} {self.detail}"


class Audit:
    """Each comparison is written so that a NaN on either side fails it."""

    def __init__(self, case: Case, solution: Solution) -> None:
        self.case = case
        self.solution = solution
        self.grid = Grid(case, str(solution.summary.get("commit")))
        self.exact = solution.summary.get("model") == "ac"
        # It was stored before there were reserves, security and linked hours, and needs none.
        self._is_older = all(solution.summary.get(name) is None for name in FEATURES["scenarios"])
        self._is_older &= not (case.security or case.reserves or case.linked)
        self.format_1 = math.isnan(self.number("artificial_price"))
        self.penalty = 0.0  # the setting, which no table holds
        self.tolerance_mw = TOLERANCE_PU * case.base_mva
        self.faults: list[Fault] = []
        self.tables: dict[str, dict[str, NDArray[Any]]] = {}
        self._keys: dict[str, NDArray[Any]] = {
            "buses": case.buses.number[self.grid.kept],
            "generators": np.arange(len(case.generators)) + 1,
            "branches": np.arange(len(case.branches)) + 1,
            "dclines": np.arange(len(case.dclines)) + 1,
            "interfaces": np.array([interface.name for interface in case.interfaces], dtype=str),
            "reserves": np.array([reserve.name for reserve in case.reserves], dtype=str),
        }

    def load(self) -> bool:
        """Line the tables up with the case. False if there is no dispatch that can be checked."""
        summary = self.solution.summary
        if summary.get("status") == "failed":
            if summary.get("cost") is not None or set(self.solution.columns) & set(_KEYS):
                self.report("status", "is failed, yet a dispatch or a cost is stored")
            return False
        for name, words in _WORDS.items():
            if summary.get(name) not in words:
                self.report(name, f"is {summary.get(name)!r}, which is not a known one")
        for table in _KEYS:
            self._load(table)
        self._load_contingencies()
        return not self.faults

    def _load(self, table: str) -> None:
        keys, stored = self._keys[table], self.solution.columns.get(table)
        if not stored:
            stored = {column.name: np.zeros(0, dtype=column.type) for column in TABLES[table]}
        if self.format_1:  # it had no overloads, and shed no reactive load
            stored = {**stored, **dict.fromkeys(ADDED.get(table, ()), np.zeros(len(keys)))}
        if self._is_older:
            stored = {
                **stored,
                **{n: np.full(len(keys), _older(n)) for n in FEATURES.get(table, ())},
            }
        for column in TABLES[table]:
            if column.name not in stored:
                return self.report(table, f"has no column {column.name}")
            if (rows := len(stored[column.name])) != len(keys):
                return self.report(table, f"has {rows} rows where the case has {len(keys)}")
        found = np.asarray(stored[_KEYS[table]])
        order = np.argsort(found, kind="stable")[np.argsort(np.argsort(keys, kind="stable"))]
        if found[order].tolist() != keys.tolist():
            return self.report(table, f"does not list each {_KEYS[table]} of the case once")
        self.tables[table] = {
            column.name: np.asarray(stored[column.name], dtype=column.type)[order]
            for column in TABLES[table]
        }
        return None

    def _load_contingencies(self) -> None:
        stored = self.solution.columns.get("contingencies") or {}
        self.tables["contingencies"] = table = {
            column.name: np.asarray(stored.get(column.name, ()), dtype=column.type)
            for column in TABLES["contingencies"]
        }
        if len({len(column) for column in table.values()}) > 1:
            return self.report("contingencies", "lacks a column")
        pairs = zip(table["contingency"].tolist(), table["branch"].tolist(), strict=True)
        self._keys["contingencies"] = np.array([f"{name}, branch {row}" for name, row in pairs])
        return None

    def number(self, name: str) -> float:
        """A number of the summary; NaN where it is null."""
        value = self.solution.summary.get(name)
        if value is None and name in FEATURES["scenarios"] and self._is_older:
            return _older(name)
        return float("nan") if value is None else float(value)

    def report(self, check: str, detail: str) -> None:
        """A fault of the scenario as a whole."""
        self.faults.append(Fault("scenario", check, detail))

    def require(self, table: str, check: str, holds: ArrayLike, detail: str, *values: Any) -> None:
        """A fault for each row where `holds` is false; `detail` is formatted with its `values`."""
        keys = self._keys[table]
        for row in np.flatnonzero(~np.broadcast_to(holds, keys.shape)):
            shown = (np.broadcast_to(value, keys.shape)[row] for value in values)
            self.faults.append(
                Fault(
                    f"{_KEYS.get(table, 'contingency')} {keys[row]}", check, detail.format(*shown)
                )
            )

    def equal(
        self, table: str, column: str, expected: Any, tolerance: Any = 0.0, *, where: Any = True
    ) -> None:
        """A stored column has the values expected, on the rows `where`."""
        stored = self.tables[table][column]
        if stored.dtype.kind == "f":
            holds, detail = _close(stored, expected, tolerance), "is {:.9g}, and should be {:.9g}"
        else:
            holds, detail = stored == expected, "is {}, and should be {}"
        self.require(table, column, holds | ~np.asarray(where), detail, stored, expected)

    def equal_or_null(self, table: str, column: str, expected: Floats) -> None:
        """As `equal`, but null where the value expected is not finite."""
        known = np.isfinite(expected)
        self.equal(table, column, expected, where=known)
        stored = self.tables[table][column]
        self.require(
            table, column, known | np.isnan(stored), "is {:.9g}, and should be null", stored
        )

    def within(
        self,
        table: str,
        check: str,
        value: Floats,
        limits: tuple[Any, Any],
        tolerance: Any,
        *,
        where: Any = True,
    ) -> None:
        """A quantity is finite and between its limits, on the rows `where`."""
        low, high = limits
        margin = tolerance + ROUNDING * np.abs(value)
        holds = np.isfinite(value) & (value >= low - margin) & (value <= high + margin)
        detail = "is {:.9g}, outside {:.9g} to {:.9g}"
        self.require(table, check, holds | ~np.asarray(where), detail, value, low, high)

    def total(self, name: str, expected: Any, tolerance: float = 0.0) -> None:
        """A number of the summary has the value expected."""
        if not _close(self.number(name), expected, tolerance):
            self.report(name, f"is {self.number(name):.9g}, and should be {expected:.9g}")


def _older(name: str) -> float:
    """What one of those features' numbers is when it is not in use."""
    return 0.0 if name.startswith(("start_cost", "reserve_", "link_")) else math.nan


def _close(found: Any, expected: Any, tolerance: Any) -> Any:
    error = np.abs(found - expected)
    return np.isfinite(error) & (error <= tolerance + ROUNDING * np.abs(expected))
