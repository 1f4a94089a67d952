"""Rechecking a result folder, one batch at a time: its bookkeeping, and every stored solution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from oaopf.errors import InputError
from oaopf.schema import TABLES as SOLUTION_TABLES
from oaopf.solution import Columns, Solution
from oaopf.verify import ac_mismatch, verify
from runner.store import batches, journal, rows
from runner.store.record import Key
from runner.store.results import Results
from runner.store.schema import ADDED, DETAILS, HEAD, ID, TABLES, file_schema
from runner.store.trial_audit import check_trials


class Finding(NamedTuple):
    scenario_id: str | None
    element: str
    check: str
    detail: str

    def __str__(self) -> str:
        owner = f"scenario {self.scenario_id}, " if self.scenario_id else ""
        return f"{owner}{self.element}: {self.check} {self.detail}"


@dataclass
class Audit:
    """Iterate over `findings`; the counts are complete once that ends."""

    results: Results
    checked: int = 0  # scenarios with a dispatch
    failed: int = 0  # stored as failed, so with nothing to recheck
    missing: int = 0
    relaxed: int = 0
    ac_mismatch_mva: float | None = None  # the largest among the relaxed ones
    _seen: set[Key] = field(default_factory=set)
    _labelled: dict[tuple[object, ...], str] = field(default_factory=dict)

    def findings(self) -> Iterator[Finding]:
        yield from self._strays()
        for head in DETAILS:
            for batch in self.results.batches(head):
                try:
                    yield from self._batch(head, batch)
                except InputError as error:
                    yield Finding(None, "file", "unreadable:", str(error))
        yield from self._gaps()

    def _strays(self) -> Iterator[Finding]:
        """Files that plain readers would count, and that belong to no complete batch."""
        location = self.results.location
        files = {table: location.files(table) for table in TABLES}
        # A batch is half there only while the journal holds its rows.
        writing = bool(journal.entries(location)) or self.results.is_running()
        complete = {head: set(batches.list_batches(location, head)) for head in DETAILS}
        for table, names in files.items():
            for name in sorted(set(names) - complete[HEAD[table]] - {batches.TEXT_HINT}):
                if not batches.is_batch(name):
                    detail = "was not written by oaopf, and may repeat rows: move it away"
                    yield Finding(None, "file", f"{table}/{name}", detail)
                elif not writing:
                    detail = f"has no file of its name in {HEAD[table]}: run the study again"
                    yield Finding(None, "file", f"{table}/{name}", detail)

    def _gaps(self) -> Iterator[Finding]:
        lost = [id for id, _ in self.results.catalog.planned() if (id, None) not in self._seen]
        self.missing = len(lost)
        if self.results.runs[-1].finished:
            for id in lost:
                yield Finding(id, "scenarios", "row", "is missing, though the run had finished")
            yield from self._lost_trials()

    def _lost_trials(self) -> Iterator[Finding]:
        try:
            for side, other, *_ in self.results.missing_trials():
                yield Finding(side.id, "trials", "row", f"at the commitment of {other} is missing")
        except (InputError, pa.ArrowException, LookupError, ValueError):
            return  # from a damaged file, which has its own finding

    def _batch(self, head: str, batch: str) -> Iterator[Finding]:
        tables = self._read(head, batch)
        catalog = self.results.catalog
        ids = [id for id in tables[head][ID.name].unique().to_pylist() if id in catalog]
        for name, table in tables.items():
            yield from self._labels(name, batch, table, ids)
        details = {
            name: dict(rows.by_scenario(table, [column.name for column in TABLES[name]]))
            for name, table in tables.items()
            if name != head and head == "scenarios"
        }
        for key, summary in zip(rows.keys_of(tables[head]), tables[head].to_pylist(), strict=True):
            id = key[0]
            if key in self._seen:
                yield Finding(id, head, "row", "is stored more than once")
            elif head == "scenarios" and id in catalog:
                found = {name: parts[id] for name, parts in details.items() if id in parts}
                yield from self._scenario(id, summary, found)
            self._seen.add(key)
        if head == "trials":
            yield from (Finding(*found) for found in check_trials(catalog, tables))

    def _read(self, head: str, batch: str) -> rows.Tables:
        tables = {}
        for table in (head, *DETAILS[head]):
            name = f"{table}/{batch}"
            try:
                stored = batches.read_file(self.results.location, name)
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
                raise InputError(batches.damaged(self.results.location, name)) from error
        return tables

    def _labels(self, name: str, batch: str, table: pa.Table, ids: list[str]) -> Iterator[Finding]:
        """Rows belong to the batch's scenarios, and carry their axis values and weights."""
        if foreign := set(table[ID.name].unique().to_pylist()) - set(ids):
            for id in sorted(foreign, key=str):
                yield Finding(id, name, "rows", f"in {batch} belong to no scenario stored there")
            return
        scenarios = [self.results.catalog.scenario(id) for id in ids]
        wanted = rows.labelled(name, table, scenarios, self.results.axes)
        wrong = [
            column
            for column in rows.label_columns(name, [], self.results.axes)
            if column not in table.column_names or not table[column].equals(wanted[column])
        ]
        if any((one.case, one.project) != batches.partition_of(batch) for one in scenarios):
            wrong.append("case or project")
        for column in wrong:
            yield Finding(None, f"{name}/{batch}", column, "is not what the study says")

    def _scenario(
        self, id: str, summary: dict[str, Any], found: dict[str, Columns]
    ) -> Iterator[Finding]:
        catalog = self.results.catalog
        scenario = catalog.scenario(id)
        labels = scenario.case, scenario.project, *scenario.axes.values()
        if (other := self._labelled.setdefault(labels, id)) != id:
            yield Finding(id, "scenarios", "row", f"has the labels of {other}, so both are counted")
        case, settings = catalog.study_of(id).build(scenario)
        solution = Solution(summary, {n: found[n] for n in SOLUTION_TABLES if n in found})
        faults = verify(
            case, solution, penalty=settings.penalty, gap=catalog.limits(summary)["gap"]
        )
        yield from (Finding(id, one.element, one.check, one.detail) for one in faults)
        for name in ("model", "commit"):
            if summary[name] != (asked := getattr(settings, name)):
                yield Finding(id, "scenario", name, f"is {summary[name]}, and should be {asked}")
        if summary["bound_kind"] == "proven" and settings.model == "ac" and not settings.certify:
            yield Finding(id, "scenario", "bound_kind", "is proven, but no proof was asked for")
        if solution.status == "failed":
            self.failed += 1
            return
        self.checked += 1
        steps = found["iterations"]["iteration"].tolist() if "iterations" in found else []
        if not len(steps) == len(set(steps)) == summary["iterations"]:
            detail = f"are {len(steps)}, and should be {summary['iterations']} different ones"
            yield Finding(id, "iterations", "rows", detail)
        if not faults and not _same(found.get("areas", {}), rows.area_sums(solution)):
            yield Finding(id, "areas", "rows", "are not the sums of its buses and generators")
        if settings.model == "relaxed":
            self.relaxed += 1
            if math.isfinite(mismatch := ac_mismatch(case, solution)):
                self.ac_mismatch_mva = max(self.ac_mismatch_mva or 0.0, mismatch)


def _same(stored: Columns, expected: Columns) -> bool:
    if len(stored.get("area", ())) != len(expected["area"]):
        return False
    order = np.argsort(stored["area"])
    return all(np.allclose(stored[n][order], expected[n], rtol=1e-9, atol=1e-6) for n in expected)
