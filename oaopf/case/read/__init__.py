"""Reading a case from a file or a library.

Every format is first brought to `Tables`, in MATPOWER's layout, so that one piece of code checks
them all and gives them their meaning.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from oaopf.case.data import Case
from oaopf.case.read.build import build_case
from oaopf.case.read.cost_table import with_cost_table
from oaopf.case.read.locate import find_case
from oaopf.case.read.matfile import read_mat
from oaopf.case.read.matlab import read_m
from oaopf.case.read.tables import Tables
from oaopf.case.read.unmodelled import ignored_kinds
from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.text.decode import read_text
from oaopf.text.paths import user_path

__all__ = ["read_case"]

_DISPATCHABLE_LOADS = ("range", "constant-pf")
_MATLAB_TABLE = re.compile(r"\bbus\s*+=\s*+\[")


def read_case(
    source: str | os.PathLike[str],
    *,
    costs: str | os.PathLike[str] | None = None,
    ignore: Sequence[str] = (),
    dispatchable_loads: str = "range",
    relative_to: Path | None = None,
) -> Case:
    """Read and check a case, or raise `InputError`. See its `notices` for what was assumed.

    Args:
        source: A path, ``pglib:NAME`` or ``matpower:NAME``.
        costs: A CSV table of generator costs, which take the place of the case's own.
        ignore: Kinds of data that are not modelled, such as ``"storage"``, to leave out.
        dispatchable_loads: What a unit with Pmin < 0 and Pmax = 0 is: a plain ``"range"`` of
            P and Q, or a load at ``"constant-pf"``.
        relative_to: The folder of relative paths; by default, the working directory.
    """
    check_type("source", source, str | os.PathLike, "a path or a case's name")
    for what, given in (("costs", costs), ("relative_to", relative_to)):
        check_type(what, given, str | os.PathLike | None, "a path")
    for kind in check_type("ignore", ignore, Collection, "a list of names"):
        check_type("each of ignore", kind, str, "a name")
    relative_to = None if relative_to is None else Path(relative_to)
    meaning = str(dispatchable_loads).strip().lower().replace("_", "-")
    if meaning not in _DISPATCHABLE_LOADS:
        hint = did_you_mean(meaning, _DISPATCHABLE_LOADS)
        raise InputError(f"unknown dispatchable_loads '{dispatchable_loads}': {hint}")
    ignored = ignored_kinds(ignore)
    name, path = find_case(source, relative_to)
    tables = replace(_read_tables(path, ignored), ignored=ignored)
    case = build_case(name, tables, meaning == "constant-pf")
    if costs is not None:
        return with_cost_table(case, user_path(costs, relative_to))
    if case.p_costs is None:
        notice = "the case has no generator costs; to solve it, give them with --costs FILE.csv"
        return replace(case, notices=(*case.notices, notice))
    return case


def _read_tables(path: Path, ignored: set[str]) -> Tables:
    suffix = "" if os.path.isdir(path) else path.suffix.lower() or ".txt"  # noqa: PTH112
    if suffix == ".mat":
        return read_mat(path)
    if suffix == ".m" or (suffix == ".txt" and _MATLAB_TABLE.search(read_text(path))):
        return read_m(path, "reserves" not in ignored)
    from oaopf.case.read.foreign import read_foreign

    return read_foreign(path, ignored)
