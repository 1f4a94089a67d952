"""The parts of a MATPOWER case file, as text."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from oaopf.case.data import Bools


def matrix(name: str, headings: str, columns: list[Any], kept: Bools | None = None) -> str:
    rows = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
    lines = ("\t".join(f"{x:.12g}" for x in row) for row in (rows if kept is None else rows[kept]))
    body = "".join(f"\t{line.replace('inf', 'Inf')};\n" for line in lines)
    return f"% {headings}\nmpc.{name} = [\n{body}];\n"


def texts(name: str, given: Iterable[str]) -> str:
    quoted = (" ".join(text.split()).replace("'", "''") for text in given)
    return f"mpc.{name} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};\n"
