"""Rechecking a result folder: its bookkeeping here, and each batch in `batch_audit.py`."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from oaopf.errors import InputError
from runner.store import batches, journal
from runner.store.batch_audit import Checked, Finding, Verdict, check_batch, check_elsewhere
from runner.store.record import Key
from runner.store.results import Results
from runner.store.schema import DETAILS, HEAD, TABLES
from runner.store.span_audit import Spans

__all__ = ["Audit", "Finding"]

ALONE_SECONDS = 2.0  # starting other processes takes about this long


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
        spans = Spans(self.results.catalog)
        for verdict in self._verdicts():
            yield from verdict.findings
            for row in verdict.rows:
                yield from self._count(verdict.head, row)
                if row.linked:
                    yield from spans.add(row.key[0], row.linked)
        yield from spans.rest()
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

    def _verdicts(self) -> Iterator[Verdict]:
        """In this process at first, and on every core if that shows the rest to be worth it."""
        location, began = self.results.location, time.monotonic()
        left = deque((head, batch) for head in DETAILS for batch in self.results.batches(head))
        count = len(left)
        while left:
            yield check_batch(location, self.results.catalog, *left.popleft())
            spent = time.monotonic() - began
            if (
                spent > ALONE_SECONDS / 4
                and spent * len(left) / (count - len(left)) > 2 * ALONE_SECONDS
            ):
                break
        if left:
            from joblib import Parallel, delayed

            studies = tuple(run.study for run in self.results.runs)
            jobs = (delayed(check_elsewhere)(location, studies, *one) for one in left)
            yield from Parallel(n_jobs=-1, return_as="generator", max_nbytes=None)(jobs)

    def _count(self, head: str, row: Checked) -> Iterator[Finding]:
        id = row.key[0]
        if row.key in self._seen:
            yield Finding(id, head, "row", "is stored more than once")
            return
        self._seen.add(row.key)
        if row.labels is None:
            return
        if (other := self._labelled.setdefault(row.labels, id)) != id:
            yield Finding(id, "scenarios", "row", f"has the labels of {other}, so both are counted")
        yield from row.findings
        self.failed += row.failed
        self.checked += not row.failed
        if (mismatch := row.ac_mismatch_mva) is not None:
            self.relaxed += 1
            if math.isfinite(mismatch):
                self.ac_mismatch_mva = max(self.ac_mismatch_mva or 0.0, mismatch)
