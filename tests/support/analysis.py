"""Result folders for the tests of the analyses: really solved, or with numbers given by hand."""

from pathlib import Path

import numpy as np

from oaopf.schema import FEATURES, TABLES
from oaopf.solution import Solution
from runner.execution import run_here
from runner.study import load_study

ROOT = Path(__file__).parents[2]
TWO_BUS, THREE_BUS = (ROOT / "cases" / f"{name}_bus.m" for name in ("two", "three"))
STARTER = ROOT / "runner" / "starter"


def solved(folder, case=THREE_BUS, *, solve=None, grid=None, **sections):
    run_here(load_study({"case": case, "grid": grid or {}, **sections}, {}), folder, solve=solve)
    return folder


def factor(case):
    """The load factor of a scenario of `THREE_BUS`."""
    return round(case.buses.pd_mw.sum() / 150, 6)


def stopping_after(count, solve):
    """A solver that is interrupted, as by Ctrl-C, once it has done `count` solves."""
    calls = []

    def interrupted(*args, **more):
        calls.append(1)
        if len(calls) > count:
            raise KeyboardInterrupt
        return solve(*args, **more)

    return interrupted


def made(case, settings, buses=None, generators=None, branches=None, **summary):
    """A solution with these numbers, and 0 for all that is not given."""
    units, lines = case.generators, case.branches
    tables = {
        "buses": {"bus": case.buses.number, "area": case.buses.area, "pd_mw": case.buses.pd_mw},
        "generators": {
            "gen": np.arange(len(units)) + 1,
            "bus": units.bus,
            "area": case.buses.area[case.buses.rows(units.bus)],
            "eligible": True,
            "on": True,
        },
        "branches": {
            "branch": np.arange(len(lines)) + 1,
            "from_bus": lines.from_bus,
            "to_bus": lines.to_bus,
        },
    }
    columns = {}
    for (table, known), given in zip(tables.items(), (buses, generators, branches), strict=True):
        values, rows = known | (given or {}), len(next(iter(known.values())))
        columns[table] = {
            name: np.broadcast_to(np.asarray(values.get(name, 0), dtype=kind), rows)
            for name, kind, *_ in TABLES[table]
        }
    cost = summary.get("cost", 1000.0)
    row = {name: 0.0 if kind == "float" else 0 for name, kind, *_ in TABLES["scenarios"]}
    row |= dict.fromkeys(FEATURES["scenarios"])
    row |= {"model": "ac", "commit": "online", "status": "converged", "message": ""}
    row |= {"cost": cost, "objective": cost, "lower_bound": cost, "bound_kind": "proven"}
    row |= {"load_mw": case.buses.pd_mw.sum(), "iterations": 1} | summary
    last = row | {"upper_bound": row["objective"]}
    columns["iterations"] = {
        name: np.array([last.get(name, 0)], dtype=kind) for name, kind, *_ in TABLES["iterations"]
    }
    return Solution(row, columns)
