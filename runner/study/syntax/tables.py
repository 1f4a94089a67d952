"""The tables that a study names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Ints
from oaopf.text.header import Wanted
from oaopf.text.table import Table, read_columns
from runner.study.syntax.document import Document
from runner.study.syntax.value import Source, Value, fits

BUS = ("bus_id", "bus_i", "bus_number", "bus_no", "node", "모선", "모선번호")


def files(stated: Value) -> list[Path]:
    """The files of a list. A name with * stands for all that fit, `day2` before `day10`."""
    found: list[Path] = []
    for item in stated.items():
        path = item.path()
        if "*" not in path.name:
            found.append(path)
            continue
        fitting = sorted(path.parent.glob(re.sub(r"\*+", "*", path.name)), key=_natural)
        # Excel and macOS leave files of their own beside a user's.
        fitting = [one for one in fitting if not one.name.startswith(("~$", "._"))]
        if not fitting:
            raise item.error(f"no file fits {path}")
        found += fitting
    return found


def read(
    document: Document, path: Path, columns: Mapping[str, Sequence[str]], *required: str
) -> tuple[Table, Table]:
    """The known columns and the others, without those that the study ignores."""
    table, others = open_table(document, path, Wanted(columns, required))
    return without_empty(table, *required), others


def open_table(document: Document, path: Path, wanted: Wanted) -> tuple[Table, Table]:
    stated = document.get("ignore_columns")
    # A heading may hold a comma, so each item counts both whole and as a list.
    names = [item.text() for item in (*stated.items(), *stated.split())] if stated else []
    table, others = read_columns(
        path,
        wanted.without(lambda heading: any(fits(name, heading) for name in names)),
        document.encoding,
    )
    document.notices.extend(table.notices)
    return table, others


def without_empty(table: Table, *kept: str) -> Table:
    """A template's spare columns are often left empty."""
    used = {name: cells for name, cells in table.cells.items() if name in kept or _any(cells)}
    return replace(table, cells=used)


def cell(table: Table, row: int, column: str, value: object = None) -> Value:
    """One cell, or the value that was read from it."""
    text = table.cells[column][row].strip()
    return Value(text if value is None else value, Source(table.where(row)), (column,))


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few of a list, for a message."""
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + (
        f" and {len(texts) - most:,} more" if len(texts) > most else ""
    )


def first_repeat(values: Ints) -> int | None:
    """The position of the first value that was there before."""
    repeats = np.ones(len(values), dtype=bool)
    repeats[np.unique(values, return_index=True)[1]] = False
    return int(repeats.argmax()) if repeats.any() else None


def _any(cells: list[str]) -> bool:
    return any(map(str.strip, cells))


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
