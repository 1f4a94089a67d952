"""Rows on their way into the tables: first into the journal, then into batches.

What the journal has for a solve is newer than what the tables have, or the same. So a crash at any
point is made good by publishing the journal in place of the tables' rows.
"""

from __future__ import annotations

import logging
import time
from collections import deque
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from runner.store import batches, journal, rows
from runner.store.catalog import Catalog
from runner.store.encoding import Encoded, Encoders, Order, encode, encode_tables
from runner.store.location import Location
from runner.store.lock import DirectoryLock, Lease
from runner.store.record import Key, Record
from runner.store.schema import COMMITMENT_FROM, DETAILS, ID, file_schema

log = logging.getLogger(__name__)

BUSY_BYTES_A_SECOND = 4e6  # of packed results: encoding more takes over a tenth of one core
PATIENCE_SECONDS = 30.0  # with an encoder, which needs about one


class _Job(NamedTuple):
    order: Order
    entries: list[str]  # of the journal
    replaced: set[Key]
    answer: Future[list[Encoded]] | None  # None: it is encoded here


class Publisher:
    def __init__(self, location: Location, catalog: Catalog, lock: DirectoryLock | Lease) -> None:
        self.location = location
        self.catalog = catalog
        self.encoders: Encoders | None = None
        self._lock = lock
        names = [name for head in DETAILS for name in batches.list_batches(location, head)]
        self.batch_count = len(names)
        self._last_number = max(map(batches.number_of, names), default=0)
        self._held: dict[Key, Record] = {}
        self._entries: list[str] = []
        self._jobs: deque[_Job] = deque()
        self._hinted: set[str] = set()
        self._published_at = time.monotonic()
        self.held_bytes = 0

    @property
    def held_solves(self) -> int:
        return len(self._held)

    def hold(self, records: Sequence[Record]) -> None:
        """Keep these safe until `publish`. A crash leaves all of them, or none."""
        self._lock.confirm()
        self._entries.append(journal.append_records(self.location, records))
        self._held |= {record.key: record for record in records}
        self.held_bytes += sum(len(record.packed) for record in records)

    def publish(self) -> None:
        """Start on what is held. It is in the tables after `write_ready(wait=True)`, or sooner."""
        if not self._held:
            return
        records, entries = list(self._held.values()), self._entries
        since, self._published_at = self._published_at, time.monotonic()
        is_busy = self.held_bytes > BUSY_BYTES_A_SECOND * max(self._published_at - since, 1)
        self._held, self._entries, self.held_bytes = {}, [], 0
        scenarios = [self.catalog.scenario(id) for id in dict.fromkeys(one.id for one in records)]
        order = Order([record.packed for record in records], scenarios, self.catalog.types)
        answer = self.encoders.submit(order) if self.encoders and is_busy else None
        self._jobs.append(_Job(order, entries, {r.key for r in records if r.replaces}, answer))
        self.write_ready()

    def write_ready(self, wait: bool = False) -> None:
        """Write the batches that are encoded, in order. It waits if too many are under way."""
        most = self.encoders.width if self.encoders and not wait else 0
        while self._jobs:
            answer = self._jobs[0].answer
            if answer and not answer.done() and len(self._jobs) <= most:
                return
            job = self._jobs.popleft()
            try:
                self._write(self._encoded(job), job.entries, job.replaced)
            except BaseException:  # the journal has them all, and must be published in order
                self._jobs.clear()
                self._held, self._entries = {}, []
                raise

    def publish_tables(
        self, tables: rows.Tables, entries: Sequence[str], replaced: Collection[Key] = ()
    ) -> None:
        """Publish, at once, rows that these entries of the journal hold."""
        ids = {id for head in DETAILS if head in tables for id, _ in rows.keys_of(tables[head])}
        scenarios = [self.catalog.scenario(id) for id in sorted(ids)]
        self._write(encode_tables(tables, scenarios, self.catalog.types), entries, replaced)

    def rewrite(self, head: str, batch: str, dropped: set[Key]) -> None:
        """Take a batch back into the journal, less some solves, and publish it like new work."""
        log.info("rewriting %s/%s", head, batch)
        paths = batches.files_of(self.location, head, batch)
        tables = {table: batches.read_file(self.location, path) for table, path in paths.items()}
        tables = rows.without(tables, head, dropped)
        self._lock.confirm()
        entry = journal.append_tables(self.location, tables)
        for path in paths.values():
            self.location.delete(path)
        self.batch_count -= 1
        self.publish_tables(tables, [entry])

    def write_text_hint(self, table: str) -> None:
        content = batches.encode(file_schema(table, self.catalog.types).empty_table())
        self.location.write({f"{table}/{batches.TEXT_HINT}": content})
        self._hinted.add(table)

    def _encoded(self, job: _Job) -> list[Encoded]:
        if job.answer and (self.encoders or job.answer.done()):
            try:
                return job.answer.result(PATIENCE_SECONDS)
            except Exception as error:  # whatever became of the encoder, the rows are still here
                log.info("encoding here, since an encoder failed: %r", error)
                if isinstance(error, TimeoutError):
                    self.encoders = None
        return encode(job.order)

    def _write(
        self, encoded: list[Encoded], entries: Sequence[str], replaced: Collection[Key]
    ) -> None:
        self._take_out(set(replaced))
        for case, project, files in encoded:
            for table in files.keys() - self._hinted:
                if batches.needs_text_hint(case, project):
                    self.write_text_hint(table)
            self._last_number += 1
            batch = batches.new_batch(case, project, self._last_number)
            self._lock.confirm()
            self.location.write({f"{table}/{batch}": content for table, content in files.items()})
            self.batch_count += 1
        for entry in entries:
            self.location.delete(entry)

    def _take_out(self, keys: set[Key]) -> None:
        for head in {"trials" if source else "scenarios" for _, source in keys}:
            for batch in batches.list_batches(self.location, head):
                columns = [ID.name, COMMITMENT_FROM.name]
                stored = batches.read_file(self.location, f"{head}/{batch}", columns)
                if found := keys.intersection(rows.keys_of(stored)):
                    self.rewrite(head, batch, found)
