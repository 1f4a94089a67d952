"""What a run solves, phase by phase, and what it stores of each answer."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from oaopf.schema import TABLES
from oaopf.solution import Columns, Solution
from runner.execution.chains import Chains
from runner.execution.work import Task
from runner.store import Record, Results, Writer, rows
from runner.store.merit import (
    NOISE,
    SEARCH_TABLES,
    Row,
    beats,
    merit,
    of_search,
    served_in_format_2,
    with_point,
)
from runner.store.record import Key
from runner.store.schema import CROSS_TRIAL, EARLIER_SOLVE, ID
from runner.store.trials import Trial, takes_trials
from runner.study import Study

log = logging.getLogger(__name__)


class _Listed:
    """A phase whose tasks are all known when it begins."""

    tasks: list[Task]

    @property
    def size(self) -> int:
        return len(self.tasks)

    @property
    def solved(self) -> int:
        return sum(task.commitment is None for task in self.tasks)

    def more(self) -> list[Task]:
        return []


class Missing(_Listed):
    """The scenarios that have no row."""

    kind = "scenarios"

    def __init__(self, study: Study, indexes: Sequence[int]) -> None:
        self.tasks = [Task(at) for at in _grid_by_grid(study, indexes)]

    def to_store(self, record: Record) -> list[Record]:
        return [record]


class Again(Missing):
    """Stored scenarios under eased limits, and with `redo` those that lack something new."""

    kind = "scenarios again"

    def __init__(self, writer: Writer, redo: bool) -> None:
        self._writer, results = writer, writer.results()
        self._redone = {*results.outdated, *results.unranged} if redo else set()
        ids = self._redone.union(results.improvable)
        super().__init__(writer.study, [results.catalog.scenario(id).index for id in ids])
        self._held = _Rows(results, ids)

    def to_store(self, record: Record) -> list[Record]:
        if record.summary["status"] == "failed":
            log.warning("scenario %s keeps its result: %s", record.id, record.summary["message"])
            return []
        if record.id not in self._redone:
            record = self._best_of_both(record)
        return [record._replace(replaces=True)]

    def _best_of_both(self, record: Record) -> Record:
        old, new = self._held.summary(record.id), record.summary
        scenario = self._held.results.catalog.scenario(record.id)
        in_format_1 = old["artificial_price"] is None
        if in_format_1 and old["status"] == "shortfall":  # its slack has another meaning
            return record
        bound = old["lower_bound"]
        comparable = merit(old, scenario)[0] == merit(new, scenario)[0] and not in_format_1
        if not (
            comparable and old["bound_kind"] == new["bound_kind"] and bound <= new["objective"]
        ):
            bound = -math.inf
        if beats(old, new, scenario):
            point = self._writer.results().solution(record.id)
            point = served_in_format_2(point, new) if in_format_1 else point
        elif bound > new["lower_bound"] + NOISE * abs(bound) and new["gap"] > new["gap_limit"]:
            point = record.solution
        else:
            return record
        return Record.of(record.id, with_point(record.solution, point, EARLIER_SOLVE, bound))


class Trials(_Listed):
    """One stage of cross trials. One that beats its scenario's result takes its place."""

    kind = "cross trials"

    def __init__(self, results: Results, trials: Sequence[Trial]) -> None:
        self.tasks = [Task(one.side.index, one.source, one.commitment) for one in trials]
        self._trials: dict[Key, Trial] = {(one.side.id, one.source): one for one in trials}
        self._held = _Rows(results, {one.side.id for one in trials})
        self._improved: dict[str, Solution] = {}

    def to_store(self, record: Record) -> list[Record]:
        trial, id = self._trials[record.key], record.id
        stored = [record._replace(replaces=trial.replaces)]
        improved = self._improved.get(id)
        held = improved.summary if improved else self._held.summary(id)
        if takes_trials(held) and beats(record.summary, held, trial.side):
            search = improved or self._held.search(id)
            best = with_point(search, record.solution, CROSS_TRIAL)
            self._improved[id] = of_search(best)
            stored.append(Record.of(id, best)._replace(replaces=True))
        return stored


Phase = Missing | Trials | Chains


def phases(writer: Writer, redo: bool) -> Iterator[Phase]:
    """Each is drawn up once the one before is stored."""
    if writer.study.calendar:
        yield Chains(writer, redo)
        return
    again = Again(writer, redo)
    yield Missing(writer.study, writer.missing)
    yield again
    while trials := list((results := writer.results()).missing_trials()):
        stage = min(trial.stage for trial in trials)
        yield Trials(results, [trial for trial in trials if trial.stage == stage])


class _Rows:
    """Some scenarios' summaries and searches, read before any of them is replaced."""

    def __init__(self, results: Results, ids: set[str]) -> None:
        self.results = results
        if ids:
            wanted = pc.field(ID.name).isin(pa.array(list(ids)))
            self._summaries = results.arrow("scenarios", None, wanted).combine_chunks()
            self._tables = {name: results.arrow(name, None, wanted) for name in SEARCH_TABLES}

    def summary(self, id: str) -> Row:
        return self._summaries.slice(self._places[id], 1).to_pylist()[0]

    def search(self, id: str) -> Solution:
        tables: dict[str, Columns] = {}
        for name, table in self._tables.items():
            own, names = table.filter(pc.field(ID.name) == id), [one.name for one in TABLES[name]]
            if len(own):
                tables[name] = dict(rows.by_scenario(own, names))[id]
        return Solution(self.summary(id), tables)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {id: at for at, id in enumerate(self._summaries[ID.name].to_pylist())}


def _grid_by_grid(study: Study, indexes: Sequence[int]) -> list[int]:
    """One partition after another, base first, so that each save makes few files."""
    ranks: dict[tuple[str, str], int] = {}

    def rank(at: int) -> int:
        scenario = study.scenario(at)
        return ranks.setdefault((scenario.case, scenario.project), len(ranks))

    return sorted(sorted(indexes), key=rank)
