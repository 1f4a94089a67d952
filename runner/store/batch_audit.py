"""Rechecking one batch: its labels, and every solution in it. Any process can do this."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from oaopf.areas import area_sums
from oaopf.errors import InputError
from oaopf.schema import TABLES as SOLUTION_TABLES
from oaopf.solution import Columns, Solution
from oaopf.verify import ac_mismatch, verify
from oaopf.verify.schedule import Linked
from runner.store import batches, manifest, rows
from runner.store.catalog import Catalog
from runner.store.location import Location
from runner.store.record import Key
from runner.store.schema import ADDED, DETAILS, ID, SEARCH, TABLES, file_schema
from runner.store.trial_audit import check_trials


class Finding(NamedTuple):
    scenario_id: str | None
    element: str
    check: str
    detail: str

    def __str__(self) -> str:
        owner = f"scenario {self.scenario_id}, " if self.scenario_id else ""
        return f"{owner}{self.element}: {self.check} {self.detail}"


class Checked(NamedTuple):
    """One row of a head. A trial, or a row of no known scenario, has only its key."""

    key: Key
    findings: tuple[Finding, ...] = ()
    labels: tuple[object, ...] | None = None
    failed: bool = False
    ac_mismatch_mva: float | None = None  # of a relaxed solution
    linked: Linked | None = None


class Verdict(NamedTuple):
    head: str
    findings: list[Finding]  # about its files, and its trials
    rows: list[Checked]


def check_batch(location: Location, catalog: Catalog, head: str, batch: str) -> Verdict:
    try:
        tables = _read(location, head, batch)
    except InputError as error:
        return Verdict(head, [Finding(None, "file", "unreadable:", str(error))], [])
    ids = [id for id in tables[head][ID.name].unique().to_pylist() if id in catalog]
    findings = [one for name in tables for one in _labels(catalog, name, batch, tables[name], ids)]
    keys = rows.keys_of(tables[head])
    if head == "trials":
        findings += [Finding(*found) for found in check_trials(catalog, tables)]
        return Verdict(head, findings, list(map(Checked, keys)))
    details = {
        name: dict(rows.by_scenario(table, [column.name for column in TABLES[name]]))
        for name, table in tables.items()
        if name != head
    }
    checked = [
        _scenario(catalog, summary, {n: parts[id] for n, parts in details.items() if id in parts})
        if id in catalog
        else Checked((id, None))
        for (id, _), summary in zip(keys, tables[head].to_pylist(), strict=True)
    ]
    return Verdict(head, findings, checked)


def check_elsewhere(location: Location, studies: tuple[str, ...], head: str, batch: str) -> Verdict:
    """`check_batch` in another process, which reads the saved studies of the runs once."""
    return check_batch(location, _catalog(location, studies), head, batch)


@lru_cache(maxsize=1)
def _catalog(location: Location, studies: tuple[str, ...]) -> Catalog:
    return Catalog(manifest.read_studies(location, [manifest.Run(n, "", {}) for n in studies]))


def _read(location: Location, head: str, batch: str) -> rows.Tables:
    tables = {}
    for table in (head, *DETAILS[head]):
        name = f"{table}/{batch}"
        try:
            stored = batches.read_file(location, name)
            schema = file_schema(table, {})
            for added in (one for one in schema if one.name in ADDED.get(table, ())):
                if added.name not in stored.column_names:
                    stored = stored.append_column(added, pa.nulls(len(stored), added.type))
            tables[table] = pa.table(
                {one: stored[one] for one in stored.column_names}
                | {one.name: stored[one.name].cast(one.type) for one in schema}
            )
        except FileNotFoundError:
            if table == head:
                raise InputError(f"{name} went while it was checked: verify again") from None
        except (KeyError, pa.ArrowException) as error:
            raise InputError(batches.damaged(location, name)) from error
    return tables


def _labels(
    catalog: Catalog, name: str, batch: str, table: pa.Table, ids: list[str]
) -> Iterator[Finding]:
    """Rows belong to the batch's scenarios, and carry their axis values and weights."""
    if foreign := set(table[ID.name].unique().to_pylist()) - set(ids):
        for id in sorted(foreign, key=str):
            yield Finding(id, name, "rows", f"in {batch} belong to no scenario stored there")
        return
    scenarios = [catalog.scenario(id) for id in ids]
    wanted = rows.labelled(name, table, scenarios, catalog.types)
    wrong = [
        column
        for column in rows.label_columns(name, [], catalog.types)
        if column not in table.column_names or not table[column].equals(wanted[column])
    ]
    if any((one.case, one.project) != batches.partition_of(batch) for one in scenarios):
        wrong.append("case or project")
    for column in wrong:
        yield Finding(None, f"{name}/{batch}", column, "is not what the study says")


def _scenario(catalog: Catalog, summary: dict[str, Any], found: dict[str, Columns]) -> Checked:
    id = summary[ID.name]
    scenario = catalog.scenario(id)
    case, settings = catalog.study_of(id).build(scenario)
    solution = Solution(summary, {n: found[n] for n in SOLUTION_TABLES if n in found})
    faults = verify(case, solution, penalty=settings.penalty, gap=catalog.limits(summary)["gap"])
    wrong = [(one.element, one.check, one.detail) for one in faults]
    for name in ("model", "commit"):
        if summary[name] != (asked := getattr(settings, name)):
            wrong.append(("scenario", name, f"is {summary[name]}, and should be {asked}"))
    if summary["bound_kind"] == "proven" and settings.model == "ac" and not settings.certify:
        wrong.append(("scenario", "bound_kind", "is proven, but no proof was asked for"))
    failed, mismatch = solution.status == "failed", None
    if not failed:
        steps = found["iterations"]["iteration"].tolist() if "iterations" in found else []
        if not len(steps) == len(set(steps)) == summary["iterations"]:
            detail = f"are {len(steps)}, and should be {summary['iterations']} different ones"
            wrong.append(("iterations", "rows", detail))
        if not faults:
            sums = area_sums(solution)
            if not _same("areas", found.get("areas", {}), sums):
                wrong.append(("areas", "rows", "are not the sums of its buses and generators"))
            if detail := _untrue_alternatives(solution, sums):
                wrong.append(("alternatives", "rows", detail))
        if settings.model == "relaxed":
            mismatch = ac_mismatch(case, solution)
    labels = scenario.case, scenario.project, *scenario.axes.values()
    findings = tuple(Finding(id, *one) for one in wrong)
    linked = Linked.of(case, solution) if case.linked else None
    return Checked((id, None), findings, labels, failed, mismatch, linked)


def _untrue_alternatives(solution: Solution, sums: Columns) -> str:
    """Their points are not stored, so only the first can be checked: it is the search's own."""
    row = solution.summary
    table = solution.columns.get("alternatives", {"alternative": np.zeros(0)})
    if np.unique(table["alternative"]).tolist() != list(range(row["alternatives"] or 0)):
        return f"are not those of {row['alternatives'] or 0} commitments"
    own = {name: column[table["alternative"] == 0] for name, column in table.items()}
    if row["alternatives"] and row["found_by"] == SEARCH and not _same("alternatives", own, sums):
        return "do not start with the scenario's own sums"
    return ""


def _same(table: str, stored: Columns, expected: Columns) -> bool:
    """Whether every sum by area that the table is meant to hold is the expected one."""
    if len(stored.get("area", ())) != len(expected["area"]):
        return False
    order = np.argsort(stored["area"])
    names = [one.name for one in TABLES[table] if one.name not in ("alternative", "objective")]
    return all(np.allclose(np.nan_to_num(stored[n][order]), expected[n], 1e-9, 1e-6) for n in names)
