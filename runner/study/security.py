"""[security]: the outages that every dispatch must survive, and the branches that are watched."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from oaopf.case.data import Case, Outage, Security
from oaopf.case.read.contab import read_contab
from oaopf.case.read.locate import find_contab
from oaopf.case.security import emergency_ratings, outage_name
from oaopf.errors import InputError
from runner.study.cases import named_at
from runner.study.select import Finder, is_all
from runner.study.syntax import ranges, spare, tables
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, folded

_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".m")
_COLUMNS = {
    "contingency": ("name", "outage", "label", "group", "contingency_name"),
    "branch": ("branches", "branch_id", "line", "line_id", "uid"),
    "from_bus": ("from", "fbus", "f_bus"),
    "to_bus": ("to", "tbus", "t_bus"),
    "circuit": ("ckt",),
}
_RULES = ("branches", "area", "min_kv")


def read_security(document: Document, finder: Finder, given: Security | None) -> Security | None:
    """The section, laid over the security that is `given` already."""
    section = document.section("security")
    changes: dict[str, Any] = {}
    switch, listed = section.pop("n_1", None), section.pop("contingencies", None)
    if switch and not switch.boolean():
        return None
    if listed and isinstance(listed.value, bool):
        switch, listed = listed, None
        if not switch.boolean():
            return None
    if listed and (not switch or switch.source == listed.source or listed.source.is_flag):
        changes |= _outages(document, finder, listed)
    elif switch:
        changes |= {"every_branch": True, "outages": ()}
    elif given is None:
        for idle in section.values():
            raise idle.error("needs outages to apply to: give --n-1, or security.contingencies")
        return None
    if stated := section.get("monitor"):
        changes |= _monitored(finder, stated)
    if stated := section.get("emergency_factor"):
        changes["emergency_factor"] = ranges.positive_factor(stated)
    if stated := section.get("overload_price"):
        changes["overload_price"] = ranges.positive(stated)
    security = replace(given or Security(), **changes)
    document.notices.extend(_doubts(replace(finder.case, security=security)))
    return security


def _outages(document: Document, finder: Finder, stated: Value) -> dict[str, Any]:
    items = [
        part for item in stated.items() for part in ([item] if _is_file(item) else _parts(item))
    ]
    if not items:
        raise stated.error('is empty: list some branches, or write "all"')
    found: dict[tuple[int, ...], Outage] = {}
    names: set[str] = set()
    for item in (item for item in items if not is_all(item)):
        for outage in _of_item(document, finder, item):
            if outage.branches in found:
                document.notices.append(f"{stated.place}: an outage that repeats is studied once")
            elif folded(outage.name) in names:
                raise item.error(f"there are two contingencies named '{outage.name}'")
            names.add(folded(found.setdefault(outage.branches, outage).name))
    outages, every_branch = tuple(found[rows] for rows in sorted(found)), any(map(is_all, items))
    if not (outages or every_branch):
        raise stated.error("holds no outage of a branch")
    return {"every_branch": every_branch, "outages": outages}


def _parts(item: Value) -> list[Value]:
    return item.split() if isinstance(item.value, str) else [item]


def _is_file(item: Value) -> bool:
    text = str(item.value).lower().strip()
    is_named = text.partition("#")[0].endswith(_FILES) or text.startswith("matpower:")
    return isinstance(item.value, Path) or (isinstance(item.value, str) and is_named)


def _of_item(document: Document, finder: Finder, item: Value) -> Iterator[Outage]:
    """A file, a branch, a pattern for many, or branches that trip together."""
    if _is_file(item):
        for path in [item.path()] if ":" in item.text()[2:] else tables.files(item):
            with named_at(item):
                if item.text().lower().startswith("matpower:"):
                    yield from read_contab(find_contab(item.text()), finder.case, document.notices)
                elif path.suffix.lower() == ".m":
                    yield from read_contab(path, finder.case, document.notices)
                else:
                    yield from _of_table(document, finder, path)
    elif item.is_table:
        given = item.table(("name", "branches"), required=["branches"])
        name = given["name"].name() if "name" in given else ""
        yield _outage(finder, _together(finder, given["branches"]), name)
    elif isinstance(item.value, list | tuple) or "+" in str(item.value):
        yield _outage(finder, _together(finder, item))
    else:
        yield from (_outage(finder, [row]) for row in finder.branches(item))


def _together(finder: Finder, stated: Value) -> list[int]:
    """A list, or text such as ``7+8``. Two buses stand for all the circuits between them."""
    rows = []
    for item in stated.items():
        try:
            rows += (
                finder.corridor(item) if stated.value is not item.value else finder.branches(item)
            )
        except InputError:
            if "+" not in str(item.value):
                raise
            parts = (replace(item, value=part.strip()) for part in str(item.value).split("+"))
            rows += [row for part in parts for row in finder.branches(part)]
    if not rows:
        raise stated.error("is empty")
    return rows


def _outage(finder: Finder, rows: list[int], name: str = "") -> Outage:
    lost = tuple(sorted(set(rows)))
    return Outage(name or outage_name(finder.case, lost), lost)


def _of_table(document: Document, finder: Finder, path: Path) -> Iterator[Outage]:
    """A row for each branch. Rows with one name trip together."""
    table, others = tables.read(document, path, _COLUMNS)
    by_ends = table.has("from_bus") and table.has("to_bus")
    if not (table.has("branch") or by_ends):
        raise InputError(f"{path}: needs the column branch, or from_bus and to_bus")
    spare.account_for(document, others, _COLUMNS)
    texts = {
        column: table.texts(column) if table.has(column) else [""] * len(table)
        for column in _COLUMNS
    }
    groups: dict[object, tuple[str, list[int]]] = {}
    for row in range(len(table)):
        if texts["branch"][row] or not by_ends:
            lost = _together(finder, tables.cell(table, row, "branch"))
        else:
            keys = [
                key
                for key in ("from_bus", "to_bus", "circuit")
                if key != "circuit" or texts[key][row]
            ]
            start, end, *circuit = (tables.cell(table, row, key).integer(0) for key in keys)
            ends = "/".join([f"{start}-{end}", *map(str, circuit)])
            lost = [finder.branch(tables.cell(table, row, "from_bus", ends))]
        if texts["branch"][row] and by_ends and texts["from_bus"][row]:
            ends_given = {tables.cell(table, row, key).integer() for key in ("from_bus", "to_bus")}
            branches = finder.case.branches
            if ends_given != {branches.from_bus[lost[0]], branches.to_bus[lost[0]]}:
                table.fail(
                    row, "branch", f"is {outage_name(finder.case, (lost[0],))}, between other buses"
                )
        name = tables.cell(table, row, "contingency").name() if texts["contingency"][row] else ""
        groups.setdefault(folded(name) or row, (name, []))[1].extend(lost)
    return (_outage(finder, rows, name) for name, rows in groups.values())


def _monitored(finder: Finder, stated: Value) -> dict[str, Any]:
    """``"all"``, a list of branches, or rules such as ``{area = 1}`` and ``min_kv=230``."""
    rules: dict[str, Any] = {"monitored": None, "monitored_areas": None, "monitored_min_kv": 0.0}
    items = stated.items()
    if all(isinstance(item.value, str) and "=" in item.value for item in items) and items:
        stated = replace(stated, value=dict(item.value.split("=", 1) for item in items))
    given = stated.table(_RULES) if stated.is_table else {"branches": stated}
    if (listed := given.get("branches")) and not any(map(is_all, listed.split())):
        rows = {row for item in listed.split() for row in finder.corridor(item)}
        if not rows:
            raise listed.error("is empty")
        rules["monitored"] = tuple(sorted(rows))
    if areas := given.get("area"):
        rules["monitored_areas"] = tuple(
            sorted({finder.region(one, "area") for one in areas.split()})
        )
    if least := given.get("min_kv"):
        rules["monitored_min_kv"] = ranges.positive(least)
        if least.number() > (highest := finder.case.buses.base_kv.max()):
            raise least.error(f"the highest base voltage of {finder.case.name} is {highest:g} kV")
    return rules


def _doubts(case: Case) -> Iterator[str]:
    assert case.security is not None
    ratings, normal = emergency_ratings(case), case.branches.rating_mva
    watched = (ratings < math.inf) & case.branches.status
    if not watched.any():
        yield f"no monitored branch of {case.name} has a rating, so no outage can overload one"
    elif case.security.emergency_factor is None and (ratings == normal)[watched].all():
        yield (
            f"{case.name} has no emergency ratings above its normal ones, so those hold after an "
            "outage too; --emergency-factor 1.2 would allow 20% more"
        )
    if (low := np.flatnonzero(watched & (ratings < normal) & (normal < math.inf))).size:
        yield f"the emergency rating is below the normal one on branch {tables.some(low + 1)}"
