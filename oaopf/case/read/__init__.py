"""Reading a case from a file or a library."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from oaopf.case.data import Case
from oaopf.case.read.build import build_case
from oaopf.case.read.fields import ignored_kinds
from oaopf.case.read.locate import locate
from oaopf.case.read.matlab import read_m

__all__ = ["read_case"]


def read_case(
    source: str | os.PathLike[str],
    *,
    costs: str | os.PathLike[str] | None = None,
    ignore: Sequence[str] = (),
    dispatchable_loads: str = "range",
    relative_to: Path | None = None,
) -> Case:
    name, path = locate(source, relative_to)
    tables = read_m(path)
    case = build_case(name, tables, ignored_kinds(ignore), dispatchable_loads == "constant-pf")
    return replace(case, notices=tuple(tables.notices))
