"""Records as Markdown."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from benchmarks.harness.runs import Record


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells) + "\n"


def number(value: float | None, spec: str, unit: str = "") -> str:
    return "–" if value is None else format(value, spec) + unit


def seconds(record: Record) -> str:
    if "seconds" not in record:
        return "–"
    value = record["seconds"]
    return f"{value:,.{2 if value < 10 else 1}f}" + (" (cap)" if record["capped"] else "")


def trouble(record: Record) -> str:
    """Why a record's cost is not that of a checked dispatch that serves the load; else ""."""
    if not record:
        return "not run"
    if "error" in record:
        return record["error"]
    if record.get("faults"):
        return f"{record['faults']} faults, first {record['first_fault']}"
    if record.get("status") in ("failed", "shortfall"):
        return f"{record['status']}: {record['message'][:120]}"
    return "no solution" if record.get("cost") is None else ""


def cost(record: Record) -> float | None:
    return None if trouble(record) else record["cost"]


def gap(record: Record) -> float | None:
    if not cost(record) or record.get("lower_bound") is None:
        return None
    return max(0.0, (record["cost"] - record["lower_bound"]) / abs(record["cost"]))


def above(value: float | None, reference: float | None) -> float | None:
    """How much higher `value` is, as a share of `reference`."""
    return None if value is None or not reference else (value - reference) / abs(reference)


def machine(jobs: int) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    wanted = {"oaopf", "highspy", "cyipopt", "cyipopt-wheels", "casadi", "PySCIPOpt", "pymoo"}
    found = {f"{d.name} {d.version}" for d in metadata.distributions() if d.name in wanted}
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, {jobs} in use; "
        f"Python {platform.python_version()}, {', '.join(sorted(found))}.\n"
    )
