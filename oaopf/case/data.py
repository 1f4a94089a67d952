"""A grid as frozen tables of NumPy arrays, in the units that its users write.

Every row of the source file is kept, in service or not, so that row ``k`` here is row ``k + 1``
there. Buses are referred to by their own numbers. "No limit" is always an infinite bound: the
readers translate each format's conventions, such as a rating of 0.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oaopf.stored import NOT_IN_ID, stored

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]

REFERENCE, ISOLATED = 3, 4
# The reactance of a tie that is solved as a line, to limit its flow: 1e-5 p.u. on 100 MVA.
TIE_OHMS_PER_KV2 = 1e-7
SECURITY, RESERVES, SCHEDULE = "security", "reserves", "schedule"


def _column(dtype: type, default: object = None, *used_by: str) -> Any:
    """A column's type, its value where `Table.of` is given none, and the features that read it.

    Text never counts in a scenario's id, and a feature's column only where that feature is used.
    """
    marks = NOT_IN_ID if used_by or dtype is str else {}
    return field(metadata={"dtype": dtype, "default": default, "used_by": used_by, **marks})


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Columns of equal length."""

    @classmethod
    def of(cls, rows: int, **given: ArrayLike) -> Self:
        """Build from the columns given, which may be scalars; the rest take their defaults."""
        columns = {}
        for column in fields(cls):
            value = given.pop(column.name, column.metadata["default"])
            if value is None and rows:
                raise TypeError(f"{cls.__name__} needs the column {column.name}")
            array: NDArray[Any] = np.asarray(
                [] if value is None else value, dtype=column.metadata["dtype"]
            )
            columns[column.name] = np.broadcast_to(array, rows).copy()
        if given:
            raise TypeError(f"{cls.__name__} has no column {next(iter(given))}")
        return cls(**columns)

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: slice) -> Self:
        return replace(self, **{one.name: getattr(self, one.name)[rows] for one in fields(self)})

    def __repr__(self) -> str:
        names = ", ".join(column.name for column in fields(self))
        return f"{type(self).__name__}: {len(self):,} rows of {names}"

    def extended(self, *more: Self) -> Self:
        """This table with the rows of others below it."""
        names, tables = [column.name for column in fields(self)], (self, *more)
        return replace(
            self, **{n: np.concatenate([getattr(one, n) for one in tables]) for n in names}
        )


@stored("Buses")
@dataclass(frozen=True, eq=False, repr=False)
class Buses(Table):
    number: Ints = _column(np.int64)
    kind: Ints = _column(np.int64, 1)  # MATPOWER's type; only REFERENCE and ISOLATED matter
    pd_mw: Floats = _column(float, 0.0)
    qd_mvar: Floats = _column(float, 0.0)
    gs_mw: Floats = _column(float, 0.0)  # drawn at 1 p.u.
    bs_mvar: Floats = _column(float, 0.0)  # injected at 1 p.u.
    area: Ints = _column(np.int64, 1)
    zone: Ints = _column(np.int64, 1)
    base_kv: Floats = _column(float, 0.0)
    vmin_pu: Floats = _column(float, 0.9)
    vmax_pu: Floats = _column(float, 1.1)
    va_max_deg: Floats = _column(float, np.inf)  # either side of the island's reference, at 0
    name: Texts = _column(str, "")

    def rows(self, numbers: ArrayLike) -> Ints:
        """The row of each bus number, or -1 where there is no such bus."""
        wanted = np.asarray(numbers, dtype=np.int64)
        order = np.argsort(self.number)
        at = np.searchsorted(self.number, wanted, sorter=order).clip(max=len(order) - 1)
        return np.where(self.number[order[at]] == wanted, order[at], -1)


@stored("Generators")
@dataclass(frozen=True, eq=False, repr=False)
class Generators(Table):
    bus: Ints = _column(np.int64)
    status: Bools = _column(bool, True)
    available: Bools = _column(bool, True)  # False: never runs, whatever `commit` says
    must_run: Bools = _column(bool, False)  # runs if available, whatever its status
    pmin_mw: Floats = _column(float, 0.0)
    pmax_mw: Floats = _column(float)
    qmin_mvar: Floats = _column(float, -np.inf)
    qmax_mvar: Floats = _column(float, np.inf)
    # -P·tan(acos(pf_lead)) ≤ Q ≤ P·tan(acos(pf_lag)); 0 leaves that side free.
    pf_lead: Floats = _column(float, 0.0)
    pf_lag: Floats = _column(float, 0.0)
    q_per_p: Floats = _column(float, np.nan)  # where given, Q = q_per_p·P: a dispatchable load
    # MATPOWER's capability curve: Q stays between the two lines through these points at
    # P = pc1 and P = pc2, while the unit is on. There is none where pc1 = pc2.
    pc1_mw: Floats = _column(float, 0.0)
    pc2_mw: Floats = _column(float, 0.0)
    qc1min_mvar: Floats = _column(float, 0.0)
    qc1max_mvar: Floats = _column(float, 0.0)
    qc2min_mvar: Floats = _column(float, 0.0)
    qc2max_mvar: Floats = _column(float, 0.0)
    name: Texts = _column(str, "")
    fuel: Texts = _column(str, "")
    kind: Texts = _column(str, "")  # the type of unit, such as CT or WIND
    reserve_mw: Floats = _column(float, np.inf, RESERVES)  # the most that it offers
    reserve_cost: Floats = _column(float, 0.0, RESERVES)  # per MW and hour
    ramp_10_mw: Floats = _column(float, np.inf, RESERVES)  # what it can add in 10 minutes
    ramp_30_mw: Floats = _column(float, np.inf, RESERVES)
    ramp_mw_per_h: Floats = _column(float, np.inf, RESERVES, SCHEDULE)  # wins over those two
    start_cost: Floats = _column(float, 0.0, SCHEDULE)
    stop_cost: Floats = _column(float, 0.0, SCHEDULE)
    min_up_h: Floats = _column(float, 1.0, SCHEDULE)
    min_down_h: Floats = _column(float, 1.0, SCHEDULE)
    initial_h: Floats = _column(float, 0.0, SCHEDULE)  # on if above 0, off if below; 0 is unknown
    initial_mw: Floats = _column(float, np.nan, SCHEDULE)
    # A store is a unit that always runs, with P from -power to +power and no Q.
    energy_mwh: Floats = _column(float, 0.0)  # above 0 for a store
    charge_efficiency: Floats = _column(float, 1.0)
    discharge_efficiency: Floats = _column(float, 1.0)
    initial_mwh: Floats = _column(float, 0.0)

    @property
    def is_store(self) -> Bools:
        return self.energy_mwh > 0


@stored("Branches")
@dataclass(frozen=True, eq=False, repr=False)
class Branches(Table):
    """A branch with r = x = 0 is a tie, such as a closed breaker: see `oaopf.ties`."""

    from_bus: Ints = _column(np.int64)
    to_bus: Ints = _column(np.int64)
    status: Bools = _column(bool, True)
    r_pu: Floats = _column(float, 0.0)
    x_pu: Floats = _column(float)
    b_pu: Floats = _column(float, 0.0)  # total charging
    rating_mva: Floats = _column(float, np.inf)
    limits_current: Bools = _column(bool, False)  # the rating holds at 1 p.u., and goes with V
    tap: Floats = _column(float, 1.0)  # at the from end
    shift_deg: Floats = _column(float, 0.0)
    angle_min_deg: Floats = _column(float, -np.inf)  # on θ_from - θ_to, without the shift
    angle_max_deg: Floats = _column(float, np.inf)
    name: Texts = _column(str, "")
    emergency_mva: Floats = _column(float, np.nan, SECURITY)  # after an outage; NaN is the rating


@stored("DcLines")
@dataclass(frozen=True, eq=False, repr=False)
class DcLines(Table):
    """P enters at the from end, and P - (loss0 + loss1·P) leaves at the to end.

    The reactive limits are on what each converter injects into its bus.
    """

    from_bus: Ints = _column(np.int64)
    to_bus: Ints = _column(np.int64)
    status: Bools = _column(bool, True)
    pmin_mw: Floats = _column(float)
    pmax_mw: Floats = _column(float)
    qmin_from_mvar: Floats = _column(float, 0.0)
    qmax_from_mvar: Floats = _column(float, 0.0)
    qmin_to_mvar: Floats = _column(float, 0.0)
    qmax_to_mvar: Floats = _column(float, 0.0)
    loss0_mw: Floats = _column(float, 0.0)
    loss1: Floats = _column(float, 0.0)


@stored("Costs")
@dataclass(frozen=True, eq=False)
class Costs:
    """Cost per hour of each row of a table while it runs, at an output x in MW or Mvar.

    It is ``Σ_k polynomial[row, k]·x^k``, plus the highest of the row's lines if it has any.
    """

    polynomial: Floats  # (rows, 3 or more), constant term first
    line_row: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    line_slope: Floats = field(default_factory=lambda: np.zeros(0))
    line_intercept: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def zero(cls, rows: int) -> Costs:
        return cls(np.zeros((rows, 3)))

    def extended(self, polynomial: Floats) -> Costs:
        """These costs with more rows below them. Terms that are left out are 0."""
        more = np.pad(polynomial, ((0, 0), (0, self.polynomial.shape[1] - polynomial.shape[1])))
        return replace(self, polynomial=np.vstack([self.polynomial, more]))


@stored("Interface")
@dataclass(frozen=True)
class Interface:
    """A limit on the active power sent across a set of ties.

    The ties are either `branches`, as 1-based rows that are negative where the flow counts from
    the to end, or else every branch and DC line between two values of the buses' `by` column.
    Each tie counts what enters it at its sending end.
    """

    name: str
    max_mw: float = np.inf
    min_mw: float = -np.inf
    branches: tuple[int, ...] = ()
    by: Literal["area", "zone"] = "area"
    from_zone: int | None = None
    to_zone: int | None = None


@stored("Reserve")
@dataclass(frozen=True)
class Reserve:
    """A requirement for spinning reserve: the largest of the three amounts. Rows are 0-based.

    An `area` confines all of it: the units that may hold it, the load, and the units that it
    covers. `largest_unit` asks that the others can replace the output of any one of those.
    """

    name: str
    units: tuple[int, ...] | None = None  # those that may hold it; None is all
    area: int | None = None
    mw: float = 0.0
    share_of_load: float = 0.0
    largest_unit: bool = False
    minutes: float = 10.0
    shortage_price: float = 1000.0  # per MW and hour
    covers: tuple[int, ...] | None = None  # in place of the area's units, for `largest_unit`


@stored("Outage")
@dataclass(frozen=True)
class Outage:
    """Branches that trip together, as 0-based rows."""

    name: str
    branches: tuple[int, ...]


@stored("Security")
@dataclass(frozen=True)
class Security:
    """The outages that a dispatch must survive. A branch is monitored if it meets every rule."""

    every_branch: bool = True  # each one alone, and then the `outages`
    outages: tuple[Outage, ...] = ()
    monitored: tuple[int, ...] | None = None  # 0-based rows
    monitored_areas: tuple[int, ...] | None = None  # of either end
    monitored_min_kv: float = 0.0  # at either end
    emergency_factor: float | None = None  # on the rating, in place of `Branches.emergency_mva`
    overload_price: float = 2000.0  # per MVA and hour


@stored("Case")
@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """One hour of one grid. It never changes: `edit` and `with_table` return a new one."""

    name: str = field(metadata=NOT_IN_ID)
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    p_costs: Costs | None  # None: the source has no costs, and cannot be solved
    q_costs: Costs | None = None
    dclines: DcLines = field(default_factory=lambda: DcLines.of(0))
    dcline_costs: Costs | None = None  # of P at the from end, one row for each DC line
    interfaces: tuple[Interface, ...] = ()
    # What the reader dropped, assumed or found odd.
    notices: tuple[str, ...] = field(default=(), metadata=NOT_IN_ID)
    reserves: tuple[Reserve, ...] = ()
    security: Security | None = None
    linked: bool = False  # it is one hour of a schedule

    def __repr__(self) -> str:
        units = self.generators
        return (
            f"Case {self.name!r}: {len(self.buses):,} buses, {len(units):,} units, "
            f"{len(self.branches):,} branches, {len(self.dclines):,} DC lines\n"
            f"{self.buses.pd_mw.sum():,.0f} MW of demand, and "
            f"{units.pmax_mw[units.status & units.available].sum():,.0f} MW of units in service"
        )

    @staticmethod
    def from_tables(
        buses: pd.DataFrame,
        generators: pd.DataFrame,
        branches: pd.DataFrame | None = None,
        dclines: pd.DataFrame | None = None,
        *,
        name: str = "case",
        base_mva: float = 100.0,
    ) -> Case:
        """A case from DataFrames with the columns of `table`. Most of them may be left out."""
        from oaopf.case.frames import from_frames

        given = {"buses": buses, "generators": generators, "branches": branches, "dclines": dclines}
        return from_frames(name, base_mva, given)

    def table(self, name: str) -> pd.DataFrame:
        """A copy of ``buses``, ``generators``, ``branches`` or ``dclines``.

        Its index is the bus number, or the 1-based row, as in the results.
        """
        from oaopf.case.frames import to_frame

        return to_frame(self, name)

    def with_table(self, name: str, frame: pd.DataFrame) -> Case:
        """The case with one `table` as it was edited. Rows may be added below the others."""
        from oaopf.case.frames import with_frame

        return with_frame(self, name, frame)

    def edit(self, table: str, rows: Any, **values: Any) -> Case:
        """The case with new values in some rows, as in ``edit("branches", 7, rating_mva=300)``."""
        from oaopf.case.frames import edited

        return edited(self, table, rows, values)

    @property
    def features(self) -> set[str]:
        """Those whose own columns a solve of this case reads."""
        rated = self.security is not None and self.security.emergency_factor is None
        used = {SECURITY: rated, RESERVES: bool(self.reserves), SCHEDULE: self.linked}
        return {name for name, so in used.items() if so}
