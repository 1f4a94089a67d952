"""A case in MATPOWER's layout, as any of the readers gives it, before its meaning is checked."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from oaopf.case.data import Bools, Floats, Interface, Ints
from oaopf.errors import InputError

# The columns of each table, by MATPOWER's names, and how many of them a file must have.
COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT "
    "LOSS0 LOSS1 MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
    "dclinecost": "MODEL STARTUP SHUTDOWN NCOST COST",
    "switch": "F_BUS T_BUS PSW QSW STATE RATING STATUS",  # as PowerModels adds it
    "if.map": "INTERFACE BRANCH",
    "if.lims": "INTERFACE LOWER UPPER",
}
LEAST = {
    **{"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "switch": 7},
    **{"gencost": 4, "dclinecost": 4, "if.map": 2, "if.lims": 3},
}
LARGEST = 1e15  # whole numbers are exact below this


@dataclass
class Tables:
    """The fields of MATPOWER's struct. A nested field has a dotted name, such as ``if.map``."""

    file: str
    fields: dict[str, Any]  # a 2-D float array, a str, a list of rows of cells, or None
    lines: dict[str, Ints] = field(default_factory=dict)  # the file's line of each row
    notices: list[str] = field(default_factory=list)
    ignored: set[str] = field(default_factory=set)  # the kinds that the user does without
    left_out: dict[str, dict[str, str]] = field(default_factory=dict)  # by kind: what, and where
    places: dict[str, list[str]] = field(default_factory=dict)  # of each row, in other formats
    # What other formats can say and MATPOWER's tables cannot. Columns are those of `Generators`.
    unit_columns: dict[str, Any] = field(default_factory=dict)
    limits_current: bool = False  # the branches' ratings do, rather than MVA
    interfaces: list[Interface] = field(default_factory=list)
    solved: bool = False  # the voltages and outputs are meant to be a solved power flow
    reverse_limits_at_to_end: bool = False  # MATPOWER's rule for a DC line's limits below 0

    def where(self, name: str, row: int | None = None) -> str:
        lines = self.lines.get(name, ())
        at = row or 0
        line = f", line {lines[at]}" if at < len(lines) else ""
        if row is not None and name in self.places:
            line = f", {self.places[name][row]}"
        return f"{self.file}{line}: {name}" + ("" if row is None else f" row {row + 1}")

    def leave_out(self, kind: str, what: str, where: str) -> None:
        """Record data that is not modelled. The case is refused unless its kind is ignored."""
        self.left_out.setdefault(kind, {}).setdefault(what, where)

    def sheet(self, name: str) -> Sheet:
        """A numeric table; one that is not there has no rows."""
        values = self.fields.get(name, np.zeros((0, 0)))
        if not (isinstance(values, np.ndarray) and values.ndim == 2):
            raise InputError(f"{self.where(name)} must be a table of numbers")
        if not values.size:
            values = np.zeros((0, LEAST[name]))
        if values.shape[1] < LEAST[name]:
            raise InputError(
                f"{self.where(name)} has {values.shape[1]} columns and needs at least "
                f"{LEAST[name]}: {', '.join(COLUMNS[name].split()[: LEAST[name]])}"
            )
        return Sheet(self, name, values)

    def note(self, flagged: Bools, text: str, labels: Ints | None = None) -> None:
        """Add a notice about some rows, if there are any; they are listed after the text."""
        if flagged.any():
            which = np.flatnonzero(flagged) + 1 if labels is None else labels[flagged]
            self.notices.append(f"{text}: {listing(which)}")


@dataclass(frozen=True)
class Sheet:
    """One table, whose columns are checked as they are taken."""

    tables: Tables
    name: str
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def fail(self, row: int, cause: str) -> NoReturn:
        raise InputError(f"{self.tables.where(self.name, row)}: {cause}")

    def refuse(self, bad: Bools, cause: str, *columns: Floats | Ints) -> None:
        """Fail at the first bad row, with its values of `columns` in the braces of `cause`."""
        if bad.any():
            row = int(bad.argmax())
            more = f" (and {bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
            self.fail(row, cause.format(*(f"{column[row]:.15g}" for column in columns)) + more)

    def raw(self, column: str) -> Floats:
        """A column as it is; zeros if the table stops before it."""
        at = COLUMNS[self.name].split().index(column)
        return self.values[:, at].copy() if at < self.values.shape[1] else np.zeros(len(self))

    def finite(self, column: str) -> Floats:
        values = self.raw(column)
        self.refuse(np.isnan(values), f"{column} is NaN")
        self.refuse(abs(values) >= LARGEST, f"{column} is {{}}, which is out of range", values)
        return values

    def optional(self, column: str, otherwise: float) -> Floats:
        """An amount that only some studies use, where 0 means that none is given."""
        values = self.raw(column)
        self.tables.note(~(values >= 0), f"{column} is negative or NaN, and is not used, in rows")
        return np.where(values > 0, np.where(values < LARGEST, values, np.inf), otherwise)

    def whole(self, column: str) -> Ints:
        values = self.finite(column)
        self.refuse(values % 1 != 0, f"{column} must be a whole number, not {{}}", values)
        return values.astype(np.int64)

    def bound(self, column: str, side: int) -> Floats:
        """An upper (`side` 1) or lower (-1) limit, which may be infinite on that side."""
        values = self.raw(column)
        self.refuse(np.isnan(values), f"{column} is NaN")
        self.refuse(side * values <= -LARGEST, f"{column} cannot be {{}}", values)
        return np.where(side * values >= LARGEST, side * np.inf, values)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few of some rows or names."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(str(item) for item in every[:most]) + more
