"""From the CSV files of a PyPSA folder to the records of its one snapshot."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

from oaopf.case.read.foreign.source import Source
from oaopf.case.read.tables import listing
from oaopf.errors import InputError
from oaopf.text.decode import read_text

_COMPONENTS = re.compile(
    "buses|carriers|generators|global_constraints|line_types|lines|links|loads|network|processes|"
    "shapes|shunt_impedances|snapshots|storage_units|stores|sub_networks|transformer_types|"
    "transformers"
)
RESULTS = r"[pq]\d* v_mag_pu v_ang marginal_price status start_up shut_down mu_.+ loss"
_NEVER_EMPTY = ("r", "x", "s_nom", "p_nom", "marginal_cost")  # as PyPSA writes them
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")

Rows = list[tuple[int, list[str]]]


def load_folder(folder: Path, source: Source) -> None:
    files = {file.stem.lower(): file for file in sorted(folder.glob("[!.]*.[cC][sS][vV]"))}
    if "buses" not in files:
        source.fail("is a folder, and has no buses.csv as PyPSA's would")
    for name in ("investment_periods", "scenarios"):
        if name in files and _read(files.pop(name), source)[1]:
            source.fail(f"has {name.replace('_', ' ')}, and a case is one hour of one network")
    others = []
    for table, file in files.items():
        if _COMPONENTS.fullmatch(table):
            _add_table(table, file, source)
        elif not _COMPONENTS.fullmatch(table.partition("-")[0]):
            others.append(file)
    for name, file in files.items():
        table, _, attribute = name.partition("-")
        if attribute and _COMPONENTS.fullmatch(table):
            _add_series(table, attribute, file, source)
    for file in others:
        if re.match(r"name\b.*\bbus0?\b", read_text(file)[:2000]):
            source.tables.leave_out("unknown-data", file.name, str(file))
    if others:
        names = listing(file.name for file in others)
        source.tables.notices.append(f"files that are not PyPSA's, and are not used: {names}")


def _read(file: Path, source: Source) -> tuple[list[str], Rows]:
    """The header and the rows, also of a file that a spreadsheet has saved again."""
    text = read_text(file, notices=source.tables.notices)
    top = text.lstrip("\n").partition("\n")[0]
    separator = top[4] if re.fullmatch("sep=.", top) else max(",;\t", key=top.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}: {error}") from None
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("sep=")]
    if not rows and not text.strip():
        raise InputError(f"{file}: is empty")
    header = rows.pop(0)[1] if rows else []
    named = [name for name in header if name]
    if len(set(named)) < len(named):
        raise InputError(f"{file}: two columns have the same name")
    for line, row in rows:
        if len(row) < len(header) or any(row[len(header) :]):
            raise InputError(
                f"{file}, line {line}: the row has {len(row)} cells, and the header has "
                f"{len(header)}"
            )
        for at, cell in enumerate(row[1:], 1):
            decimal = separator != "," and _DECIMAL_COMMA.fullmatch(cell)
            row[at] = "" if cell.lower() == "nan" else cell.replace(",", ".") if decimal else cell
    return header, rows


def _add_table(table: str, file: Path, source: Source) -> None:
    header, rows = _read(file, source)
    columns = ["_".join(name.lower().split()) for name in header]
    if "name" not in columns:
        columns[:1] = ["name"]
    for at, column in enumerate(columns):
        never_empty = column in _NEVER_EMPTY or (table, column) == ("loads", "p_set")
        empty = [line for line, row in rows if not row[at]] if never_empty else []
        if empty and table != "buses":
            source.tables.notices.append(
                f"{file.name}: as in PyPSA, an empty {column} is 0, on lines {listing(empty)}"
            )
    lines: dict[str, int] = {}
    for line, row in rows:
        record = source.add(
            table, f"{file.name}, line {line}", dict(zip(columns, row, strict=False))
        )
        if lines.setdefault(record.text("name"), line) != line:
            record.fail(
                f"the name '{record.text('name')}' is used on line {lines[record.text('name')]}"
            )


def _add_series(table: str, attribute: str, file: Path, source: Source) -> None:
    """A series takes the place of the component's own value."""
    header, rows = _read(file, source)
    is_result = re.fullmatch("|".join(RESULTS.split()), attribute)
    if is_result and len(rows) != 1:
        return
    if not rows:
        raise InputError(f"{file}: has no row for the snapshot")
    by_name = {record.text("name"): record for record in source.records.get(table, [])}
    if not (is_result or by_name.keys() & header):
        raise InputError(f"{file}: its first row names nothing that is in {table}.csv")
    for at, name in enumerate(header):
        if name not in by_name:
            if is_result or not (at and name):  # the column of snapshots
                continue
            raise InputError(f"{file}: its column '{name}' is not in {table}.csv")
        if len({row[at] for _, row in rows}) > 1:
            raise InputError(
                f"{file}: has several snapshots, and a case is one hour; export one snapshot, "
                "and give the hours' demand as a profile"
            )
        if not rows[0][1][at] and not is_result and attribute != "p_set":
            raise InputError(f"{file}, line {rows[0][0]}: the cell for '{name}' is empty")
        by_name[name].values |= {attribute: rows[0][1][at], f"series {attribute}": True}
