"""Reading the cases that a study names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from oaopf.case.data import Case
from oaopf.case.read import read_case
from oaopf.errors import InputError
from runner.study.syntax.document import SECTIONS, Document
from runner.study.syntax.names import partition_name
from runner.study.syntax.value import Value, folded


def case_entries(document: Document) -> list[dict[str, Value]]:
    """For each case: its path, and what it is read with."""
    shared = document.section("read")
    if coordinates := document.get("coordinates"):
        shared["coordinates"] = coordinates
    flags = {key: stated for key, stated in shared.items() if stated.source.is_flag}
    keys = ("path", "name", "coordinates", *SECTIONS["read"])
    entries = [
        shared
        | (stated.table(keys, required=["path"]) if stated.is_table else {"path": stated})
        | flags
        for stated in document.items("case")
    ]
    if not entries:
        raise document.values_by_key["case"].error("is empty")
    return entries


def read_cases(entries: list[dict[str, Value]]) -> list[Case]:
    cases: dict[str, Case] = {}
    for entry in entries:
        case = _read(entry)
        label = entry.get("name") or replace(entry["path"], value=case.name)
        name = partition_name(label)
        if folded(name) in cases:
            raise label.error(
                f"there are two cases named '{name}'; name one as in "
                '{ path = "winter/grid.m", name = "winter" }'
            )
        cases[folded(name)] = replace(case, name=name)
    return list(cases.values())


def _read(entry: dict[str, Value]) -> Case:
    stated = entry["path"]
    if isinstance(stated.value, Case):
        if extra := entry.keys() & set(SECTIONS["read"]):
            raise entry[min(extra)].error("does not apply to a case that is already read")
        return stated.value
    options: dict[str, Any] = {}
    if "costs" in entry:
        options["costs"] = entry["costs"].path().absolute()
    if "ignore" in entry:
        options["ignore"] = [item.text() for item in entry["ignore"].split()]
    if "dispatchable_loads" in entry:
        options["dispatchable_loads"] = entry["dispatchable_loads"].choice(("range", "constant-pf"))
    source = stated.text()
    with named_at(stated):
        return read_case(source, relative_to=stated.source.folder, **options)


@contextmanager
def named_at(stated: Value) -> Iterator[None]:
    """Start a message about a file with the line of the study that names that file."""
    try:
        yield
    except InputError as error:
        if not stated.source.lines:
            raise
        raise stated.error(str(error)) from None
