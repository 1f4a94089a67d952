"""The stored tables: a solution's own, sums by area and cross trials, each under its keys."""

from collections.abc import Mapping

import pyarrow as pa

from oaopf.schema import ADDED as SOLUTION_ADDED
from oaopf.schema import FEATURES, Column
from oaopf.schema import TABLES as SOLUTION_TABLES

Axes = Mapping[str, str]  # column -> "float", "int", "bool" or "str"

TYPES = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_(), "str": pa.string()}

PARTITIONS = (
    Column("case", "str", "", "The case's name; a folder level, not a column in the files"),
    Column("project", "str", "", "`base`, or the grid of a project; also a folder level"),
)
ID = Column("scenario_id", "str", "", "Digest of the case data, the changes and the settings")
COMMON_AXES = (
    Column("load", "float", "", "Factor on demand"),
    Column("line_limit", "float", "", "Factor on branch ratings"),
    Column("penalty", "float", "$/MW²h", "Quadratic price of slack; 0 when not given"),
)
HOURS = Column("hours", "float", "h", "The scenario's weight; null in a study without weights")
COMMITMENT_FROM = Column("commitment_from", "str", "", "The scenario whose commitment was tried")
COMMITMENT_KEY = Column("commitment_key", "str", "", "A digest of that commitment")
SEARCH, CROSS_TRIAL, EARLIER_SOLVE = "search", "cross trial", "earlier solve"
ORIGIN = (
    Column("found_by", "str", "", "`search`, `cross trial`, or `earlier solve` under other limits"),
    Column("solved_by", "str", "", "The version of oaopf; null in format 1, as are the next five"),
    Column("gap_limit", "float", "", "The setting `gap` that it was solved under"),
    Column("time_limit", "float", "s", "Likewise"),
    Column("max_rounds", "int", "", "Likewise"),
    Column("patience", "int", "", "Likewise"),
    Column("max_nodes", "int", "", "Likewise; null if none was set"),
)
AREAS = (
    Column("area", "int", "", "The case's area"),
    Column("load_mw", "float", "MW", "Active demand of its buses"),
    Column("shed_mw", "float", "MW", "Load not served"),
    Column("load_payment", "float", "$/h", "Sum of `lmp` × load served"),
    Column("cost", "float", "$/h", "Cost of its units"),
    Column("revenue", "float", "$/h", "Revenue of its units"),
    Column("profit", "float", "$/h", "Profit of its units"),
    Column("start_cost", "float", "$/h", "Their start-up and shut-down costs"),
    Column("reserve_revenue", "float", "$/h", "Their revenue from reserves"),
    Column("reserve_payment", "float", "$/h", "Its share of all that revenue, by load served"),
)
TRIAL_UNITS = tuple(
    column
    for column in SOLUTION_TABLES["generators"]
    if column.name in ("gen", "on", "p_mw", "q_mvar", "reserve_mw")
)

TABLES: dict[str, tuple[Column, ...]] = {
    **SOLUTION_TABLES,
    "scenarios": (HOURS, *SOLUTION_TABLES["scenarios"], *ORIGIN),
    "areas": AREAS,
    "trials": (COMMITMENT_FROM, HOURS, *SOLUTION_TABLES["scenarios"], *ORIGIN, COMMITMENT_KEY),
    "trial_areas": (COMMITMENT_FROM, *AREAS),
    "trial_generators": (COMMITMENT_FROM, *TRIAL_UNITS),
}
_NEW = {*SOLUTION_ADDED["scenarios"], *(column.name for column in (*ORIGIN, COMMITMENT_KEY))}
_NEW |= FEATURES["scenarios"]
ADDED = {  # since format 1
    **{name: SOLUTION_ADDED.get(name, set()) | FEATURES.get(name, set()) for name in TABLES},
    **dict.fromkeys(("scenarios", "trials"), _NEW),
    **dict.fromkeys(("areas", "trial_areas"), {column.name for column in AREAS[-3:]}),
    "trial_generators": {"reserve_mw"},
}

# A file of a detail table counts only once its head table has a file of the same name.
DETAILS = {
    "scenarios": (*(name for name in SOLUTION_TABLES if name != "scenarios"), "areas"),
    "trials": ("trial_areas", "trial_generators"),
}
HEAD = {table: head for head, details in DETAILS.items() for table in (head, *details)}


def labels(table: str, axes: Axes) -> dict[str, str]:
    """The axes that are columns of a table. In `scenarios`, `voll` is the solver's own column."""
    own = {column.name for column in TABLES[table]}
    return {name: kind for name, kind in axes.items() if name not in own}


def file_schema(table: str, axes: Axes) -> pa.Schema:
    kinds = {ID.name: ID.type, **labels(table, axes)}
    kinds |= {column.name: column.type for column in TABLES[table]}
    return pa.schema((name, TYPES[kind]) for name, kind in kinds.items())


def partition_schema() -> pa.Schema:
    return pa.schema((column.name, pa.string()) for column in PARTITIONS)
