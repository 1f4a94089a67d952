"""A run's progress on standard error: a bar on a terminal, and a line now and then in a log."""

from __future__ import annotations

import contextlib
import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator

from rich import progress
from rich.console import Console

from runner.store import Record

log = logging.getLogger(__name__)

LINE_SECONDS = 30.0
BAR_SECONDS = 0.1


class Meter:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: progress.Progress | None = None
        self._kind, self._total, self._workers = "", 0, 0
        self._counts: Counter[str] = Counter()
        self._line_at = 0.0

    @contextlib.contextmanager
    def showing(self, kind: str, total: int) -> Iterator[None]:
        self._kind, self._total, self._counts = kind, total, Counter()
        self._line_at = time.monotonic()
        if not (self._shown and sys.stderr.isatty()):
            self._print(f"solving {total:,} {'day' if (kind, total) == ('days', 1) else kind}")
            yield
            return
        with progress.Progress(
            kind,
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            refresh_per_second=4,
            speed_estimate_period=3600,
            transient=True,
        ) as self._bar:
            self._bar.add_task(self._remarks(), total=total)
            try:
                yield
            finally:
                self._bar = None

    def count(self, record: Record) -> None:
        summary = record.summary
        if log.isEnabledFor(logging.INFO):
            other = record.commitment_from
            trial = f" at the commitment of {other}" if other else ""
            log.info("%s%s: %s %s", record.id, trial, summary["status"], summary["message"])
        statuses = [one.summary["status"] for one in (record, *record.later)]
        self._counts["shortfall" if "shortfall" in statuses else summary["status"]] += 1
        self._update()

    def set_workers(self, workers: int) -> None:
        self._workers = workers
        self._update()

    def _update(self) -> None:
        now = time.monotonic()
        if now - self._line_at < (LINE_SECONDS if self._bar is None else BAR_SECONDS):
            return
        self._line_at, done = now, self._counts.total()
        if self._bar is None:
            self._print(f"{done:,} of {self._total:,} {self._kind}, {self._remarks()}")
        else:
            self._bar.update(self._bar.task_ids[0], completed=done, description=self._remarks())

    def _remarks(self) -> str:
        workers = {0: "waiting for workers", 1: "1 worker"}.get(self._workers)
        troubles = [f"{self._counts[s]:,} {s}" for s in ("shortfall", "failed") if self._counts[s]]
        return ", ".join([workers or f"{self._workers} workers", *troubles])

    def _print(self, line: str) -> None:
        if self._shown:
            with contextlib.suppress(OSError):  # a log on a full disk must not end the run
                print(line, file=sys.stderr, flush=True)
