"""Studies, stand-in solvers and comparisons for the tests of the store and the runner."""

import ctypes
import os
import signal
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from oaopf.schema import TABLES
from oaopf.solution import Solution
from runner.store import schema
from runner.study import load_study

ROOT = Path(__file__).parents[2]
THREE_BUS = ROOT / "cases" / "three_bus.m"
TIMES = ["seconds", "pricing_seconds", "master_seconds", "sub_seconds"]


def study_of(case=THREE_BUS, *, solver=None, project=(), **grid):
    document = {"case": case, "grid": grid, "solver": solver or {}}
    return load_study(document | ({"project": list(project)} if project else {}))


def loads(count):
    return [round(0.5 + step / 10_000, 4) for step in range(count)]


def load_of(case):
    """The load factor of a scenario of `THREE_BUS`."""
    return round(case.buses.pd_mw.sum() / 150, 6)


def quick(case, settings, commitment=None):
    """Tables of the right shape, at once, whose numbers all equal the total load.

    Unit 2 is on unless the grid has a fourth branch, so a new line changes the commitment.
    """
    load = case.buses.pd_mw.sum()
    sizes = {"buses": len(case.buses), "generators": len(case.generators), "iterations": 1}
    columns = {}
    for table, size in (sizes | {"branches": len(case.branches)}).items():
        values = {"float": np.full(size, load), "int": np.arange(size) + 1, "bool": np.ones(size)}
        values["str"] = np.full(size, "estimate")
        columns[table] = {c.name: values[c.type].astype(c.type) for c in TABLES[table]}
    columns["buses"]["area"] = case.buses.area
    columns["generators"]["area"] = case.buses.area[case.buses.rows(case.generators.bus)]
    on = columns["generators"]["on"]
    on[1] = len(case.branches) == 3
    if commitment is not None:
        on[:] = commitment
    known = {"status": "converged", "cost": load, "units_on": int(on.sum()), "iterations": 1}
    return Solution(dict(Solution.failed(settings, "").summary) | known, columns)


@dataclass
class Scripted:
    """A solver that notes each call in a file, and misbehaves at some load factors.

    `faults` maps a load factor to what happens on its first, second, ... attempt.
    """

    log: Path
    faults: dict = field(default_factory=dict)
    seconds: float = 0.0

    def __call__(self, case, settings, commitment=None):
        load = load_of(case)
        script = self.faults.get(load, ())[self.calls().count(load) if self.faults else 0 :]
        with self.log.open("a") as file:
            file.write(f"{load} {os.getpid()}\n")
        time.sleep(self.seconds)
        match script[0] if script else None:
            case "fail":
                return Solution.failed(settings, "Ipopt gave up")
            case "raise":
                raise ZeroDivisionError("a bug")
            case "crash":
                os.abort()
            case "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":
                while True:  # in native code, and holding the interpreter's lock
                    ctypes.PyDLL(None).sleep(600)
            case "interrupt":
                os.kill(os.getpid(), signal.SIGINT)
                time.sleep(60)
        return quick(case, settings, commitment)

    def calls(self):
        return [load for load, _ in self.visits()]

    def visits(self):
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [(float(load), int(pid)) for load, pid in map(str.split, lines)]


def read_tables(folder):
    """Every table as plain pandas reads it, in a fixed order and without the timings."""
    return {name: tidy(pd.read_parquet(folder / name)) for name in _tables(folder)}


def tidy(frame):
    frame = frame.drop(columns=TIMES, errors="ignore").astype({"case": str, "project": str})
    keys = ["scenario_id", "commitment_from", "gen", "branch", "bus", "area", "iteration"]
    frame = frame.sort_values([key for key in keys if key in frame]).reset_index(drop=True)
    return frame[sorted(frame.columns)]


def assert_same_tables(folder, expected):
    found, wanted = read_tables(folder), read_tables(expected)
    assert list(found) == list(wanted)
    for name in wanted:
        pd.testing.assert_frame_equal(found[name], wanted[name], check_exact=True, obj=name)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def alive(pids):
    def lives(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    return list(filter(lives, pids))


def _tables(folder):
    return [name for name in schema.TABLES if any((folder / name).rglob("*.parquet"))]
