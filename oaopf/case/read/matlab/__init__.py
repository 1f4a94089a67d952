"""MATPOWER's ``.m`` files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from oaopf.case.read.tables import Tables
from oaopf.errors import InputError
from oaopf.text.decode import read_text


def read_m(path: Path) -> Tables:
    text = re.sub(r"%.*", "", read_text(path))
    if re.search(r"mpc\.\w+\(", text):
        raise InputError(f"{path}: statements after the tables cannot be read")
    fields: dict[str, Any] = {}
    for name, body, scalar in re.findall(r"mpc\.([\w.]+)\s*=\s*(?:\[([^]]*)\]|([\d.]+))", text):
        rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", body or scalar)]
        fields[name] = np.array([row for row in rows if row], dtype=float, ndmin=2)
    return Tables(str(path), fields)
