"""Other programs' formats.

Each reader parses its file into the records of a `Source`, and builds a `Network` from them. The
source then accounts for what the reader did not take: every table and field is modelled, or is
listed as having no bearing on the answer, or is refused by name.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from oaopf.case.read.foreign.egret import read_egret
from oaopf.case.read.foreign.layout import write_tables
from oaopf.case.read.foreign.network import Network
from oaopf.case.read.foreign.pandapower import read_pandapower
from oaopf.case.read.foreign.powermodels import read_powermodels
from oaopf.case.read.foreign.powerworld import read_aux
from oaopf.case.read.foreign.pslf import read_epc
from oaopf.case.read.foreign.psse import read_raw, read_rawx
from oaopf.case.read.foreign.pypsa import read_pypsa
from oaopf.case.read.foreign.source import Source
from oaopf.case.read.foreign.unchecked import read_unchecked
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError
from oaopf.text.decode import check_file, read_text

_BY_SUFFIX = {".raw": read_raw, ".aux": read_aux, ".epc": read_epc}
_BINARY = {
    ".pwb": "PowerWorld's binary files cannot be read reliably; in Simulator, use Save Case As "
    "and choose an auxiliary file (.aux), PSS/E (.raw) or MATPOWER (.m)",
    ".sav": "binary .sav files cannot be read; save the case as .raw in PSS/E, or as .epc in PSLF",
    ".nc": "netCDF files are not read; in PyPSA, use export_to_csv_folder",
    ".p": "pickles are not read; in pandapower, use to_json",
}


def read_foreign(path: Path, ignored: set[str]) -> Tables:
    tables = Tables(str(path), {}, ignored=ignored)
    try:
        write_tables(_read(path, Source(tables)))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: a value is missing or of the wrong kind: {error}") from None
    return tables


def _read(path: Path, source: Source) -> Network:
    if path.is_dir():
        return read_pypsa(path, source)
    suffix = path.suffix.lower()
    if suffix in _BINARY:
        check_file(path)
        raise InputError(f"{path}: {_BINARY[suffix]}")
    text = read_text(path, notices=source.tables.notices)
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix](text, source)
    if suffix in (".json", ".rawx") or text.lstrip().startswith("{"):
        data = _json_object(path, text)
        if data.get("_class") == "pandapowerNet":
            return read_pandapower(data, source)
        if "elements" in data and "system" in data:
            return read_egret(data, source)
        if isinstance(data.get("network"), dict) and "caseid" in data["network"]:
            return read_rawx(data, source)
        if data.get("multinetwork") or {"baseMVA", "bus"} <= data.keys():
            return read_powermodels(data, source)
    return read_unchecked(path, text, source)


def _json_object(path: Path, text: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) != value and value == value:
                raise InputError(f"{path}: the key '{key}' is given twice in one object")
        return found

    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a case") from None
    return data if isinstance(data, dict) else {}
