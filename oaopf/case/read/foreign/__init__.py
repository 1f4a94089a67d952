"""Other programs' formats, through powerio.

It reports most of what it leaves out, and that is passed on. What it passes over in silence is
put right or refused by the module of each format.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import powerio

from oaopf.case.read.foreign import pandapower, powerworld, psse, pypsa
from oaopf.case.read.foreign.convert import Network, to_tables
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError
from oaopf.text.decode import check_file, read_bytes, read_text

FORMATS = (
    "MATPOWER (.m, .mat), PSS/E (.raw, .rawx), PowerWorld (.aux, .pwb), PSLF (.epc), "
    "pandapower, PowerModels or Egret (.json), or a PyPSA folder"
)
_ECHO = re.compile(r"[:;] (preserved|retained) only in .*")
# pandapower's results of an earlier solve, and its switches, which its module deals with.
_NEEDLESS = re.compile(r"`(res_\w+|switch)` table ignored")


def read_foreign(path: Path) -> Tables:
    tables = Tables(str(path), {})
    text = ""
    if path.is_dir():
        _check_folder(path)
        module = _parse(path, path, text)
    elif path.suffix.lower() == ".pwb":
        module = _parse(path, read_bytes(path), text)
    else:
        text = read_text(path, notices=tables.notices)
        if path.suffix.lower() == ".raw":
            text = psse.prepared(text, tables)
        elif path.suffix.lower() == ".aux":
            text = powerworld.prepared(text)
        module = _parse(path, text.encode(), text)
    network = _network(module, path)
    messages = (_ECHO.sub("", finding.message) for finding in module.diagnostics)
    tables.notices += [f"powerio: {m}" for m in dict.fromkeys(messages) if not _NEEDLESS.match(m)]
    try:
        if network["source_format"] == "pandapower-json":
            pandapower.amend(network, text, tables)
        elif network["source_format"] == "pypsa-csv":
            pypsa.amend(network, path, tables)
        elif network["source_format"].startswith("psse"):
            psse.amend(network, tables)
        elif network["source_format"] == "powerworld":
            powerworld.amend(network, text, tables)
        to_tables(network, tables)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{path}: a value is missing or of the wrong kind: {error}") from None
    return tables


def _check_folder(path: Path) -> None:
    if not (path / "buses.csv").exists():
        raise InputError(f"{path}: is a folder, and has no buses.csv as PyPSA's would")
    for file in path.glob("*.csv"):
        check_file(file)


def _parse(path: Path, source: Path | bytes, text: str) -> Any:
    name = None if isinstance(source, Path) else "case" + path.suffix.lower()
    try:
        return powerio.parse(source, name=name)
    except (powerio.PowerIOError, ValueError, OSError) as error:
        if "FORMAT" in str(getattr(error, "code", "")):
            raise InputError(f"{path}: is not in a known format; give {FORMATS}") from None
        cause = re.sub(r"^[A-Z_.]+: ", "", str(error))
        raise InputError(f"{path}{_line_of(cause, text)}: {cause}") from None


def _line_of(cause: str, text: str) -> str:
    """powerio often quotes a bad value without its line, which is sure if it occurs once."""
    quoted = re.search(r'"([^"]+)"', cause)
    if quoted is None or text.count(quoted[1]) != 1:
        return ""
    return ", line " + str(text.count("\n", 0, text.index(quoted[1])) + 1)


def _network(module: Any, path: Path) -> Network:
    if isinstance(module.value, powerio.TimeSeries):
        raise InputError(
            f"{path}: has several snapshots, and a case is one hour; export one snapshot, "
            "and give the hours' demand as a profile"
        )
    if not isinstance(module.value, powerio.BalancedNetwork):
        kind = type(module.value).__name__
        raise InputError(f"{path}: holds a {kind}, not a balanced network; give {FORMATS}")
    try:
        return json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except (powerio.PowerIOError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
