"""MATPOWER's ``.m`` files, by an interpreter for the part of MATLAB that cases use.

The file's text is never handed to Python or a shell. A statement that cannot be worked out leaves
an `Unknown` in its variable, and the file is refused if the case depends on one.
"""

from __future__ import annotations

from pathlib import Path

from oaopf.case.data import Ints
from oaopf.case.read.matlab.scanner import Refusal
from oaopf.case.read.matlab.statements import ADVICE, Script
from oaopf.case.read.matlab.values import Unknown, Value
from oaopf.case.read.mpc import VERSION_1, find_struct, tables_from
from oaopf.case.read.reserves import is_reserve_field
from oaopf.case.read.tables import COLUMNS, Tables
from oaopf.errors import InputError
from oaopf.text.decode import read_text

_NEEDED = {*COLUMNS, "baseMVA", "version", "if"}


def read_m(path: Path, reserves: bool = True) -> Tables:
    """Without `reserves`, the statements that set them need not be understood."""
    guesses: list[str] = []
    text = read_text(path, notices=guesses)
    try:
        script = Script(text)
        script.run()
    except Refusal as refusal:
        raise InputError(f"{path}, {refusal}") from None
    struct, lines = _case(script, path)
    for name in sorted(_NEEDED & set(struct)):
        _check_known(path, name, struct[name])
    tables = tables_from(str(path), struct, lines)
    for name, value in tables.fields.items():
        if name in _NEEDED or (is_reserve_field(name) and reserves):
            _check_known(path, name, value)
    cells = (cell for v in tables.fields.values() if isinstance(v, list) for r in v for cell in r)
    if guesses and any(isinstance(cell, str) and not cell.isascii() for cell in cells):
        tables.notices += guesses
    return tables


def _case(script: Script, path: Path) -> tuple[dict[str, Value], dict[str, Ints]]:
    """The case as one struct, and the lines of each field's rows."""
    variables, outputs = script.workspace.variables, script.outputs
    if len(outputs) > 1:
        names = outputs if set(outputs) <= set(VERSION_1) else VERSION_1
        source = {k: v for k, v in zip(names, outputs, strict=False) if v in variables}
        lines = {k: script.lines[v] for k, v in source.items() if v in script.lines}
        return {"version": "1"} | {k: variables[v] for k, v in source.items()}, lines
    name = outputs[0] if outputs else "mpc"
    _check_known(path, name, variables.get(name))
    holder, struct = find_struct(str(path), variables, name if outputs else None)
    prefix = f"{holder}." if holder else ""
    return struct, {k[len(prefix) :]: v for k, v in script.lines.items() if k.startswith(prefix)}


def _check_known(path: Path, name: str, value: Value) -> None:
    if isinstance(value, Unknown):
        advice = f"; {ADVICE}" if "supported" in str(value) else ""
        raise InputError(f"{path}, line {value.line}: cannot evaluate {name}: {value}{advice}")
