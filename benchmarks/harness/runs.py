"""Starting runs, and keeping their results as JSON lines."""

from __future__ import annotations

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.harness.clock import killed_at

Record = dict[str, Any]

OURS: dict[str, dict[str, Any]] = {
    "ac": {},
    "relaxed": {"model": "relaxed"},
    "fixed": {"commit": "fixed"},
}
PEERS = ("yardstick", "bonmin", "scip", "genetic", "greedy")

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


class Run(NamedTuple):
    case: str
    load: float
    method: str
    cap: float  # seconds


def add_options(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument
    results = Path("results", "benchmarks", f"{name}.jsonl")
    add("--results", type=Path, default=results, help="runs found in this file are not repeated")
    add("--redo", nargs="+", default=[], choices=[*OURS, *PEERS], help="repeat these all the same")
    add("--jobs", type=int, default=1, help="runs at a time, each on one thread")
    add("--tables-only", action="store_true", help="run nothing, and print what the file holds")


class Results:
    """The last record of each case, load and method."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.records: dict[tuple[str, float, str], Record] = {}
        self.stale: set[tuple[str, float, str]] = set()
        if options.results.exists():
            for line in options.results.read_text().splitlines():
                self._keep(json.loads(line))
        self.stale = {key for key in self.records if key[2] in options.redo}

    def get(self, case: str, load: float, method: str) -> Record:
        """Empty if it has not been run."""
        return self.records.get((case, load, method), {})

    def in_t0(self, case: str, seconds: float | None) -> float | None:
        """As a multiple of one plain AC OPF at full load, if that was solved."""
        yardstick = self.get(case, 1.0, "yardstick")
        return seconds / yardstick["seconds"] if seconds and yardstick.get("cost") else None

    def complete(self, runs: Iterable[Run]) -> None:
        """Make those runs that are missing, crashed, or were stopped by a clearly lower cap."""
        wanted = [run for run in dict.fromkeys(runs) if self._needs(run)]
        if self.options.tables_only or not wanted:
            return
        self.options.results.parent.mkdir(parents=True, exist_ok=True)
        pool = ThreadPoolExecutor(self.options.jobs)
        try:
            for count, done in enumerate(as_completed([pool.submit(_make, r) for r in wanted]), 1):
                record = done.result()
                with self.options.results.open("a") as file:
                    print(json.dumps(record), file=file)
                self._keep(record)
                print(f"[{count}/{len(wanted)}] {_progress(record)}", file=sys.stderr)
        finally:
            pool.shutdown(cancel_futures=True)

    def _keep(self, record: Record) -> None:
        key = (record["case"], record["load"], record["method"])
        self.records[key] = record
        self.stale.discard(key)

    def _needs(self, run: Run) -> bool:
        old = self.get(*run[:3])
        if not old or run[:3] in self.stale or "error" in old:
            return True
        return old["capped"] and run.cap > 1.1 * old["cap"]


def _make(run: Run) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        reports, log = Path(folder, "reports"), Path(folder, "log")
        reports.touch()
        command = [sys.executable, "-m", "benchmarks.harness.worker", *map(str, run), str(reports)]
        with log.open("w") as output:
            one_thread = os.environ | dict.fromkeys(_THREADS, "1")
            process = subprocess.Popen(command, stdout=output, stderr=output, env=one_thread)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        record = run._asdict() | {"capped": False, "memory_mb": usage.ru_maxrss / _RSS_PER_MB}
        for line in reports.read_text().splitlines():
            record |= json.loads(line)
        if process.returncode == -signal.SIGALRM:
            record |= {"capped": True, "seconds": killed_at(run.cap), "message": "killed"}
        elif process.returncode:
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            record["error"] = f"exit status {process.returncode}: {last}"
    return record


def _progress(record: Record) -> str:
    outcome = record.get("error") or f"{record.get('cost')} in {record['seconds']:.2f} s"
    capped = " (cap)" if record["capped"] else ""
    return f"{record['case']} {record['load']:.0%} {record['method']}: {outcome}{capped}"
