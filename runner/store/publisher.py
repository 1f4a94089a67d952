"""Rows on their way into the tables: first into the journal, then into batches."""

from __future__ import annotations

from collections import defaultdict

import pyarrow as pa

from runner.store import batches, journal, rows
from runner.store.catalog import Catalog
from runner.store.location import Location
from runner.store.lock import DirectoryLock, Lease
from runner.store.schema import DETAILS, ID, file_schema
from runner.study import Scenario


class Publisher:
    def __init__(self, location: Location, catalog: Catalog, lock: DirectoryLock | Lease) -> None:
        self.location = location
        self.catalog = catalog
        self._lock = lock
        names = [name for head in DETAILS for name in batches.list_batches(location, head)]
        self.batch_count = len(names)
        self._last_number = max(map(batches.number_of, names), default=0)
        self._held: dict[str, rows.Tables] = {}  # by journal entry
        self._hinted: set[str] = set()
        self.held_solves = self.held_bytes = 0

    def hold(self, tables: rows.Tables, entry: str | None = None) -> None:
        """Keep rows safe until `publish`. `entry` is given if the journal has them already."""
        self._lock.confirm()
        self._held[entry or journal.append(self.location, tables)] = tables
        self.held_solves += sum(len(tables[head]) for head in DETAILS if head in tables)
        self.held_bytes += sum(table.nbytes for table in tables.values())

    def publish(self) -> None:
        """If this fails half way, the journal still has it all, and the next run goes on."""
        held, self._held = self._held, {}
        self.held_solves = self.held_bytes = 0
        parts = defaultdict(list)
        for tables in held.values():
            for name, table in tables.items():
                parts[name].append(table)
        merged = {n: pa.concat_tables(p, promote_options="permissive") for n, p in parts.items()}
        for head in DETAILS:
            if head in merged:
                for scenarios in self._by_partition(merged[head]):
                    self._write_batch(head, merged, scenarios)
        for entry in held:
            self.location.delete(entry)

    def _by_partition(self, head: pa.Table) -> list[list[Scenario]]:
        groups = defaultdict(list)
        for scenario in map(self.catalog.scenario, head[ID.name].unique().to_pylist()):
            groups[scenario.case, scenario.project].append(scenario)
        return list(groups.values())

    def _write_batch(self, head: str, tables: rows.Tables, scenarios: list[Scenario]) -> None:
        case, project, axes = scenarios[0].case, scenarios[0].project, self.catalog.types
        self._last_number += 1
        batch = batches.new_batch(case, project, self._last_number)
        files = {}
        for name in (*DETAILS[head], head):
            if name in tables and len(table := rows.labelled(name, tables[name], scenarios, axes)):
                if name not in self._hinted and batches.needs_text_hint(case, project):
                    self.write_text_hint(name)
                files[f"{name}/{batch}"] = batches.encode(table)
        self._lock.confirm()
        self.location.write(files)
        self.batch_count += 1

    def write_text_hint(self, table: str) -> None:
        content = batches.encode(file_schema(table, self.catalog.types).empty_table())
        self.location.write({f"{table}/{batches.TEXT_HINT}": content})
        self._hinted.add(table)
