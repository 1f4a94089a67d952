"""Generator costs from a CSV table: a row of coefficients each, or a row for each point."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Costs, Floats
from oaopf.case.read.costs import MAX_TERMS, Lines, assemble, lines_through, rounding_notices
from oaopf.case.read.tables import LARGEST, listing
from oaopf.errors import InputError, did_you_mean
from oaopf.text.table import Table, read_table

_COLUMNS = {
    "gen": ("generator", "unit", "row", "gen_row"),
    "bus": ("bus_id", "bus_number", "gen_bus"),
    "name": ("gen_name", "unit_name"),
    "c0": ("constant", "no_load", "no_load_cost", "fixed_cost"),
    "c1": ("linear", "marginal_cost", "variable_cost"),
    "c2": ("quadratic",),
    "c3": ("cubic",),
    "p_mw": ("mw", "p", "output", "output_mw"),
    "cost": ("cost_per_hour", "total_cost"),
}
_TERMS = ("c0", "c1", "c2", "c3")


def with_cost_table(case: Case, path: Path) -> Case:
    """The case with the table's costs of P for the generators it lists, and notices added."""
    table = read_table(path, _COLUMNS)
    if table.has("p_mw") != table.has("cost") or not any(map(table.has, ("p_mw", *_TERMS))):
        raise InputError(
            f"{path}: a cost table needs coefficients (columns c2, c1, c0) or the points of a "
            "piecewise-linear curve (columns p_mw and cost)"
        )
    terms = np.column_stack([_numbers(table, name) for name in _TERMS])
    points = np.column_stack([_numbers(table, name) for name in ("p_mw", "cost")])
    rows_of: dict[int, list[int]] = defaultdict(list)
    for row, unit in enumerate(_units(table, case)):
        rows_of[unit].append(row)
    polynomial, lines = _kept(case, rows_of, path)
    for unit, rows in rows_of.items():
        if np.isnan(points[rows]).all():
            polynomial[unit, : len(_TERMS)] = _coefficients(table, unit, rows, terms)
        else:
            lines[unit] = _curve(table, unit, rows, points, terms)
    notices = [*table.notices, *rounding_notices("generators", lines)]
    given = [table.has(name) for name in _TERMS]
    gaps = np.isnan(terms[:, given]).any(axis=1) & np.isnan(points).all(axis=1)
    if gaps.any():
        at = listing(np.array(table.lines)[gaps])
        notices.append(f"{path.name}: empty coefficients are taken as 0, on lines {at}")
    if case.p_costs is not None:
        notices.append(
            f"{path.name} replaces the case's costs for {len(rows_of):,} of "
            f"{len(case.generators):,} generators"
        )
    return replace(case, p_costs=assemble(polynomial, lines), notices=(*case.notices, *notices))


def _numbers(table: Table, column: str) -> Floats:
    values = table.numbers(column, blank=np.nan)
    for row in np.flatnonzero(abs(values) >= LARGEST).tolist():
        raise InputError(f"{table.where(row)}, column {column}: {values[row]:g} is out of range")
    return values


def _units(table: Table, case: Case) -> list[int]:
    """The generator, from 0, of each row: by its row if given, else by its name or its bus."""
    units = case.generators
    if table.has("gen"):
        found = (table.integers("gen") - 1).tolist()
    elif table.has("name") and (units.name != "").any():
        found = _only(table, "name", table.texts("name"), units.name.tolist())
    elif table.has("bus"):
        found = _only(table, "bus", table.integers("bus").tolist(), units.bus.tolist())
    else:
        raise InputError(f"{table.path}: needs a column 'gen': each generator's row, from 1")
    buses = table.integers("bus", blank=-1)
    for row, unit in enumerate(found):
        if not 0 <= unit < len(units):
            raise InputError(
                f"{table.where(row)}: there is no generator {unit + 1}; "
                f"they are rows 1 to {len(units)} of the case"
            )
        if buses[row] not in (-1, units.bus[unit]):
            raise InputError(
                f"{table.where(row)}: generator {unit + 1} is at bus {units.bus[unit]}, "
                f"not {buses[row]}"
            )
    return found


def _only(table: Table, column: str, wanted: list, keys: list) -> list[int]:
    units = defaultdict(list)
    for unit, key in enumerate(keys):
        units[key].append(unit)
    for row, key in enumerate(wanted):
        if key not in units:
            hint = did_you_mean(str(key), map(str, units))
            raise InputError(f"{table.where(row)}: no generator has the {column} {key}; {hint}")
        if len(units[key]) > 1:
            raise InputError(
                f"{table.where(row)}: generators {listing(unit + 1 for unit in units[key])} share "
                f"the {column} {key}; add a column 'gen' with each one's row"
            )
    return [units[key][0] for key in wanted]


def _kept(case: Case, listed: dict[int, list[int]], path: Path) -> tuple[Floats, dict[int, Lines]]:
    """The case's own costs for the generators that the table leaves out."""
    units = case.generators
    others = ~np.isin(np.arange(len(units)), list(listed))
    unpriced = others & units.available & ((units.pmin_mw != 0) | (units.pmax_mw != 0))
    if case.p_costs is None and unpriced.any():
        raise InputError(
            f"{path}: has no cost for generators {listing(np.flatnonzero(unpriced) + 1)}; "
            "give each a row, with 0 if it runs for nothing"
        )
    own = case.p_costs or Costs.zero(len(units))
    polynomial = np.zeros((len(units), MAX_TERMS))
    polynomial[others, : own.polynomial.shape[1]] = own.polynomial[others]
    rows, starts, counts = np.unique(own.line_row, return_index=True, return_counts=True)
    return polynomial, {
        row: Lines(own.line_slope[at : at + count], own.line_intercept[at : at + count], 0.0)
        for row, at, count in zip(rows.tolist(), starts, counts, strict=True)
        if others[row]
    }


def _coefficients(table: Table, unit: int, rows: list[int], terms: Floats) -> Floats:
    if len(rows) > 1:
        raise InputError(
            f"{table.where(rows[1])}: generator {unit + 1} has a cost already, "
            f"on line {table.lines[rows[0]]}"
        )
    if np.isnan(terms[rows[0]]).all():
        raise InputError(f"{table.where(rows[0])}: generator {unit + 1} has no cost")
    return np.nan_to_num(terms[rows[0]])


def _curve(table: Table, unit: int, rows: list[int], points: Floats, terms: Floats) -> Lines:
    for row in rows:
        if np.isnan(points[row]).any() or not np.isnan(terms[row]).all():
            raise InputError(
                f"{table.where(row)}: each row of generator {unit + 1}'s curve needs p_mw and "
                "cost, and no coefficient"
            )
    x, y = points[rows][np.argsort(points[rows, 0])].T
    try:
        return lines_through(x, y)
    except InputError as error:
        raise InputError(f"{table.where(rows[0])}: generator {unit + 1}: {error}") from None
