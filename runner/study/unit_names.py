"""Names, fuels and types for the units of a case, from a table of their own."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Ints
from oaopf.errors import InputError
from oaopf.text.table import Table
from runner.study.syntax import spare, tables
from runner.study.syntax.document import Document

_COLUMNS = {
    "unit": ("gen", "gen_id", "unit_id", "generator", "row"),
    "plant": ("plant_name", "plant_name_kor"),
    "name": ("gen_uid", "uid", "gen_name", "unit_name"),
    "fuel": ("fuel_type",),
    "kind": ("type", "unit_type", "gen_type"),
    "bus": tables.BUS,
    "pmax_mw": ("pmax", "max_mw"),
}
_LABELS = ("plant", "name", "fuel", "kind")


def with_unit_names(document: Document, case: Case) -> Case:
    if stated := document.get("unit_names"):
        return _named(document, stated.path(), case)
    if (case.generators.name != "").any() or not (path := _beside_the_series(document)):
        return case
    try:
        case = _named(document, path, case)
    except InputError as error:
        document.notices.append(f"the units of {case.name} stay without names: {error}")
        return case
    document.notices.append(
        f"the units of {case.name} have no names, and take them from {path}, which fits them row "
        "by row; give it as unit_names to say so"
    )
    return case


def _beside_the_series(document: Document) -> Path | None:
    """RTS-GMLC's layout: timeseries_data_files/KIND/FILE, and its units in SourceData/gen.csv."""
    for key in ("availability", "max_mw", "min_mw", "status"):
        for item in document.items(f"grid.{key}"):
            for path in tables.files(item):
                for folder in Path(os.path.abspath(path)).parents[:3]:  # noqa: PTH100
                    if os.path.isfile(found := folder / "SourceData" / "gen.csv"):  # noqa: PTH113
                        return found
    return None


def _named(document: Document, path: Path, case: Case) -> Case:
    """The table gives labels alone, so its other columns have no bearing."""
    table, _ = tables.read(document, path, _COLUMNS)
    if not any(map(table.has, _LABELS)):
        raise InputError(f"{path}: needs one of the columns name, fuel and kind")
    units, rows = case.generators, _rows(table, case)
    numbered = table.has("unit") and np.array_equal(table.integers("unit"), rows + 1)
    for column, own in (("bus", units.bus), ("pmax_mw", units.pmax_mw)):
        given = table.numbers(column, np.nan)
        tolerance = 0.0 if column == "bus" else 0.501  # one of them may be rounded
        wrong = np.flatnonzero(abs(given - own[rows]) > tolerance)
        for at in wrong[:1]:
            cause = f"unit {rows[at] + 1} of {case.name} has {own[rows[at]]:g}, not {given[at]:g}"
            if numbered and len(wrong) < len(rows) / 10:
                document.notices.append(
                    f"{path.name}: {table.headings[column]} differs from the case's in "
                    f"{len(wrong)} rows, and the case's stands: {cause}"
                )
                continue
            hint = spare.way_out(table.headings[column])
            table.fail(int(at), column, f"{cause}; are the rows in the case's order? {hint}")
    labels = {}
    for column, parts in (("name", ("plant", "name")), ("fuel", ("fuel",)), ("kind", ("kind",))):
        texts = getattr(units, column).tolist()
        cells = zip(*(table.texts(part) for part in parts if table.has(part)), strict=True)
        for row, words in zip(rows, cells, strict=False):
            text = re.sub(r"[\s\x00-\x1f\x7f]+", " ", " ".join(words)).strip()[:200]
            texts[row] = unicodedata.normalize("NFC", text) or texts[row]
        labels[column] = np.array(texts, dtype=str)
    return replace(case, generators=replace(units, **labels))


def _rows(table: Table, case: Case) -> Ints:
    """By the column of rows, or else in order. Numbers that start anew at each bus are no rows."""
    count = len(case.generators)
    if table.has("unit"):
        rows = table.integers("unit") - 1
        twice = tables.first_repeat(rows)
        if twice is None:
            for at in np.flatnonzero((rows < 0) | (rows >= count))[:1]:
                table.fail(int(at), "unit", f"{case.name} has the units 1 to {count}")
            return rows
        if not table.has("bus"):
            table.fail(twice, "unit", f"unit {rows[twice] + 1} is listed twice")
    if len(table) != count:
        raise InputError(
            f"{table.path}: has {len(table):,} rows for the {count:,} units of {case.name}; list "
            "them all in the case's order, or give each one's row once in a column 'unit'"
        )
    return np.arange(count)
