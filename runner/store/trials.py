"""The cross trials that a folder still needs.

Of a project's two sides, one is shared with the other projects: the grid with none of them under
PINT, and that with all under TOOT. First it tries each other side's commitment, and keeps the best
point. Then each other side tries that best commitment. Neither stage changes what it borrows from,
so the outcome does not depend on the order of the solves. Linked hours have no trials, nor
have two sides with different units.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from oaopf.case.data import Bools
from runner.store import batches, rows
from runner.store.merit import Row, beats
from runner.store.schema import COMMITMENT_FROM, COMMITMENT_KEY, CROSS_TRIAL, ID
from runner.study import Scenario

if TYPE_CHECKING:
    from runner.store.results import Results

MERIT_COLUMNS = ["status", "objective", "artificial_mva", "overload_mva", "found_by", "solved_by"]


class Trial(NamedTuple):
    side: Scenario
    source: str  # the id of the scenario whose commitment it takes
    commitment: Bools
    stage: int
    replaces: bool


def commitment_key(on: Bools) -> str:
    return hashlib.sha256(np.packbits(on).tobytes()).hexdigest()[:16]


def missing_trials(results: Results) -> Iterator[Trial]:
    study = results.study
    if study.calendar or not any(sweep.comparisons for sweep in study.sweeps):
        return
    table = results.arrow(
        "trials", [ID.name, COMMITMENT_FROM.name, COMMITMENT_KEY.name, *MERIT_COLUMNS]
    )
    done = dict(zip(rows.keys_of(table), table.to_pylist(), strict=True))
    held = {
        r[ID.name]: r for r in results.arrow("scenarios", [ID.name, *MERIT_COLUMNS]).to_pylist()
    }
    on, seen = _commitments(results), set()
    other_fleets = {project.name for project in study.projects if project.changes_fleet}
    for pair in study.pairs():
        shared, own = (pair.without, pair.with_)[:: -1 if pair.method == "toot" else 1]
        if pair.project in other_fleets:
            continue
        if (shared.id, own.id) in seen or shared.id not in on or own.id not in on:
            continue
        for stage, (side, other) in enumerate(((shared, own), (own, shared))):
            seen.add((side.id, other.id))
            trial, wanted = done.get((side.id, other.id)), on[other.id]
            differs = not np.array_equal(on[side.id], wanted)
            if trial is None:
                # A side that has changed its commitment goes on with the trials it set out on.
                is_owed = differs or (stage == 0 and held[side.id]["found_by"] == CROSS_TRIAL)
            else:
                is_owed = differs and _is_stale(trial, held[side.id], held[other.id], wanted)
                is_owed |= takes_trials(held[side.id]) and beats(trial, held[side.id], side)
            if is_owed:
                yield Trial(side, other.id, wanted, stage, trial is not None)


def takes_trials(row: Row) -> bool:
    """A row of format 1 stays as it is, and `expansion` sets its trials beside it."""
    return row["solved_by"] is not None


def _is_stale(trial: Row, side: Row, other: Row, wanted: Bools) -> bool:
    if trial[COMMITMENT_KEY.name] is None:  # of format 1
        return takes_trials(side) or takes_trials(other)
    return bool(trial[COMMITMENT_KEY.name] != commitment_key(wanted))


def _commitments(results: Results) -> dict[str, Bools]:
    found = {}
    for batch in results.batches("generators"):
        table = batches.read_file(results.location, f"generators/{batch}", [ID.name, "gen", "on"])
        for id, units in rows.by_scenario(table, ["gen", "on"]):
            found[id] = units["on"][np.argsort(units["gen"])]
    return found
