"""What `run` and `status` print about a whole study."""

from __future__ import annotations

import shlex
from dataclasses import asdict
from datetime import timedelta
from itertools import islice
from typing import Any

from runner.cli import output
from runner.store import Results
from runner.store.rows import key_columns
from runner.store.writer import look_ahead
from runner.study import Scenario, Study
from runner.study.schedule.days import Days

ROWS = 20  # scenarios in a printed table
PROBLEMS = 5  # failures, and shortfalls, that are spelt out
_EXTRAS = ("start_cost", "contingency_overload_mva", "reserve_shortage_mw")
_RESULTS = ("status", "cost", "gap", "loss_mw", "shed_mw", "units_on", "seconds")


def print_plan(study: Study, out: str | None, as_json: bool, redo: bool) -> None:
    study, stored = (study, None) if out is None else look_ahead(study, out, redo)
    first = [key_columns(scenario) for scenario in islice(study, ROWS)]
    if as_json:
        output.print_json({"scenarios": len(study), "stored": stored, "first": first})
        return
    there = f", of which {out} has {stored:,}" if stored else ""
    days = f" in {output.count(sum(1 for _ in Days(study)), 'day')}" if study.calendar else ""
    output.say(f"{output.count(len(study), 'scenario')}{days}{there}")
    weighted = ["hours"] if first[0]["hours"] is not None else []
    _print_scenarios(first, ["scenario_id", *_varying(study), *weighted], study)
    if len(study) > ROWS:
        output.say(f"... and {len(study) - ROWS:,} more")


def state(results: Results) -> dict[str, Any]:
    """The value of ``status --json``."""
    import pyarrow.compute as pc

    rows = results.latest(["status", "message", "secure", "reserve_shortage_mw"])
    problems = {
        status: [
            key_columns(results.catalog.scenario(row["scenario_id"])) | {"message": row["message"]}
            for row in rows.filter(pc.field("status") == status).to_pylist()
        ]
        for status in ("failed", "shortfall")
    }
    insecure = [
        key_columns(results.catalog.scenario(row["scenario_id"])) | {"message": row["message"]}
        for row in rows.filter(~pc.field("secure")).to_pylist()
    ]
    for failure in problems["failed"]:
        failure["rerun"] = _rerun(results, failure["scenario_id"])
    return {
        "folder": results.address,
        "running": results.is_running(),
        **asdict(results.progress()),
        "improvable": 0 if results.study.calendar else len(results.improvable),
        "in_journal": results.unpublished(),
        "failures": problems["failed"],
        "shortfalls": problems["shortfall"],
        "not_secure": insecure,
        "short_of_reserve": len(rows.filter(pc.field("reserve_shortage_mw") > 0)),
    }


def print_closing(results: Results, state: dict[str, Any], solved: int, seconds: float) -> None:
    if len(results.study) <= ROWS:
        axes = _varying(results.study)
        rows = results.latest().to_pylist()
        extras = ["secure"] * any(row["secure"] is not None for row in rows)
        extras += [name for name in _EXTRAS if any(row[name] for row in rows)]
        _print_scenarios(rows, [*axes, *_RESULTS[:2], *extras, *_RESULTS[2:]], results.study)
        output.say()
    time = f"{seconds:.1f} s" if seconds < 120 else str(timedelta(seconds=round(seconds)))
    kept = f"; {state['planned'] - solved:,} already there" if solved < state["planned"] else ""
    output.say(f"Solved {output.count(solved, 'scenario')} in {time}{kept}.")
    _print_counts(results, state)


def print_status(results: Results, state: dict[str, Any]) -> None:
    _print_counts(results, state)
    folder = shlex.quote(results.address)
    if state["in_journal"]:
        output.say(f"{state['in_journal']:,} more are solved and saved, but not yet in the tables.")
    if state["improvable"]:
        output.say(f"{state['improvable']:,} are still to be solved again, under eased limits.")
    if state["running"]:
        output.say("A run is writing to this folder now.")
    elif state["missing"] or state["trials_missing"] or state["failures"] or state["improvable"]:
        output.say(f"To solve what is missing or failed: oaopf run {folder} --out {folder}")
    if not state["failures"]:
        output.say(f"To solve one scenario alone: {_rerun(results, 'ID')}")


def _print_counts(results: Results, state: dict[str, Any]) -> None:
    counts = ", ".join(f"{n:,} {status}" for status, n in state["by_status"].items() if n)
    total = output.count(state["planned"], "scenario")
    colour = "red" if state["failures"] else None if state["missing"] else "green"
    output.say(
        f"{results.address} holds {state['stored']:,} of {total}{': ' * bool(counts)}{counts}.",
        colour,
    )
    if state["trials"] or state["trials_missing"]:
        output.say(
            f"Cross trials: {state['trials']:,} stored, of which {state['trials_failed']:,} "
            f"failed; {state['trials_missing']:,} to go."
        )
    if short := state["short_of_reserve"]:
        output.say(f"{short:,} are short of reserve: see the table reserves.", "yellow")
    kinds = {"not secure": "not_secure", "shortfall": "shortfalls", "failed": "failures"}
    for status, key in kinds.items():
        for problem in state[key][:PROBLEMS]:
            scenario = results.catalog.scenario(problem["scenario_id"])
            output.say(f"{status} {scenario.id} ({describe(results.study, scenario)})", "yellow")
            output.say(f"  {problem['message']}")
            if "rerun" in problem:
                output.say(f"  To solve it alone: {problem['rerun']}")
        if len(state[key]) > PROBLEMS:
            more = len(state[key]) - PROBLEMS
            output.say(f"... and {more:,} more {status}: oaopf status --json lists them all")


def describe(study: Study, scenario: Scenario) -> str:
    """The case, and all that sets a scenario apart from the case as it stands."""
    words = [scenario.case] + [f"project {scenario.project}"] * (scenario.project != "base")
    for axis in study.axes:
        if (value := scenario.axes[axis.name]) != axis.neutral or axis.name == "load":
            words.append(f"{axis.name} {output.cell(value, 'g' if axis.type == 'float' else None)}")
    return ", ".join(words)


def _rerun(results: Results, id: str) -> str:
    return f"oaopf solve {shlex.quote(results.address)} --scenario {id}"


def _varying(study: Study) -> list[str]:
    """The columns that tell this study's scenarios apart."""
    values: dict[str, set[object]] = {"case": set(study.cases), "project": set()}
    for sweep in study.sweeps:
        for levels in (sweep.grids, *sweep.dimensions):
            for level in levels:
                for name, label in level.labels.items():
                    values.setdefault(name, set()).add(label)
    return [name for name, seen in values.items() if len(seen) > 1] or ["case", "load"]


def _print_scenarios(rows: list[dict[str, Any]], columns: list[str], study: Study) -> None:
    formats = {axis.name: "g" for axis in study.axes if axis.type == "float"}
    formats |= {
        "gap": "z.3%",
        "hours": "g",
        "seconds": ".1f",
        "loss_mw": "z,.2f",
        "shed_mw": "z,.2f",
    }
    output.print_rows(columns, [[row[name] for name in columns] for row in rows], formats=formats)
