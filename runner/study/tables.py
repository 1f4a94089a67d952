"""The CSV tables that a study names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Ints
from oaopf.errors import InputError
from oaopf.text.table import Table, read_table
from runner.study.document import Document
from runner.study.node import Node, Source

BUS = ("bus_id", "bus_i", "bus_number", "bus_no", "node", "모선", "모선번호")


def files(node: Node) -> list[Path]:
    """The files of a list. A name with * stands for all that fit, `day2` before `day10`."""
    found: list[Path] = []
    for item in node.items():
        path = item.path()
        if "*" not in path.name:
            found.append(path)
            continue
        fitting = sorted(path.parent.glob(re.sub(r"\*+", "*", path.name)), key=_natural)
        if not fitting:
            raise item.error(f"no file fits {path}")
        found += fitting
    return found


def read(
    document: Document, path: Path, columns: Mapping[str, Sequence[str]], *required: str
) -> Table:
    table = read_table(path, columns, required, encoding=document.encoding)
    document.notices.extend(table.notices)
    # A template's spare columns are often left empty.
    used = {name: cells for name, cells in table.cells.items() if name in required or _any(cells)}
    if "hours" in table.cells and "hours" not in used:
        document.notices.append(f"{path.name}: the column of hours is empty, and is not used")
    return replace(table, cells=used)


def cell(table: Table, row: int, column: str, value: object = None) -> Node:
    """One cell, or the value that was read from it."""
    text = table.cells[column][row].strip()
    return Node(text if value is None else value, Source(table.where(row)), (column,))


def bus_rows(table: Table, case: Case) -> Ints:
    numbers = table.integers("bus")
    rows = case.buses.rows(numbers)
    if (rows < 0).any():
        row = int(np.argmin(rows))
        raise InputError(f"{table.where(row)}: {case.name} has no bus {numbers[row]}")
    return rows


def first_repeat(values: Ints) -> int | None:
    """The position of the first value that was there before."""
    repeats = np.ones(len(values), dtype=bool)
    repeats[np.unique(values, return_index=True)[1]] = False
    return int(repeats.argmax()) if repeats.any() else None


def _any(cells: list[str]) -> bool:
    return any(map(str.strip, cells))


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
