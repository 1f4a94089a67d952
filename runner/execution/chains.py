"""The phase of a run that solves linked days, each as soon as those that it needs are stored."""

from __future__ import annotations

import logging
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oaopf.schedule.handover import STATE
from oaopf.solution import Columns
from runner.execution.day import Handover, state_of
from runner.execution.work import Task, failure
from runner.store import Record, Writer, rows
from runner.store.schema import ID
from runner.study.schedule.days import Day, Days

log = logging.getLogger(__name__)


class Chains:
    """A day is stored whole or not at all. If one is solved again, so are those that need it."""

    kind = "days"

    def __init__(self, writer: Writer, redo: bool) -> None:
        self._study, self._days = writer.study, Days(writer.study)
        days, results = self._days, writer.results()
        self._missing = set(writer.missing)
        self._asked: dict[str, Day] = {}  # by the id of its first hour
        self._waiting: dict[Day, list[Day]] = defaultdict(list)
        for day in days:
            for needed in days.needs(day):
                self._waiting[needed].append(day)
        redone = [results.catalog.scenario(id).index for id in results.outdated] if redo else []
        due = {days.of(at) for at in (*writer.missing, *redone)}
        fresh = list(due)
        while fresh:
            fresh += (more := set(self._waiting[fresh.pop()]) - due)
            due |= more
        self._due, self.size, self.solved = due, len(due), 0

        wanted = {at for day in due for at in self._edges(day) if at is not None}
        ids = {self._study.scenario(at).id: at for at in wanted if days.of(at) not in due}
        chosen = pc.field(ID.name).isin(pa.array(list(ids), pa.string()))
        table = results.arrow("generators", [ID.name, "gen", *STATE], chosen)
        self._states: dict[int, Columns] = {
            ids[id]: {name: units[name][np.argsort(units["gen"])] for name in STATE}
            for id, units in rows.by_scenario(table, ["gen", *STATE])
        }
        self._ready = [day for day in days if day in due and due.isdisjoint(days.needs(day))]
        self.tasks = self.more()
        if results.improvable:
            log.warning(
                "stored days keep the limits that they were solved under, since later days go on "
                "from them: give --out a new folder to solve them again"
            )

    def more(self) -> list[Task]:
        """The days that have become ready."""
        ready, self._ready = self._ready, []
        return [self._task(day) for day in ready]

    def to_store(self, record: Record) -> list[Record]:
        day, hours = self._asked.pop(record.id), [record._replace(later=()), *record.later]
        stored = self._finish(day, hours)
        if record.summary["status"] == "failed":
            return stored + self._fail_after(day)
        indexes = self._days.indexes(day)
        self._states[indexes[0]] = state_of(hours[0].solution)
        self._states[indexes[-1]] = state_of(hours[-1].solution)
        due = (one for one in self._waiting[day] if one in self._due)
        self._ready += [one for one in due if self._due.isdisjoint(self._days.needs(one))]
        return stored

    def _finish(self, day: Day, hours: list[Record]) -> list[Record]:
        self._due.remove(day)
        self.solved += len(hours)
        pairs = zip(self._days.indexes(day), hours, strict=True)
        return [hour._replace(replaces=at not in self._missing) for at, hour in pairs]

    def _fail_after(self, failed: Day) -> list[Record]:
        name = self._study.scenario(self._days.indexes(failed)[0]).axes["profile"]
        stored, waiting = [], list(self._waiting[failed])
        while waiting:
            if (day := waiting.pop()) in self._due:
                task = Task(self._days.indexes(day)[0], handover=Handover())
                first = failure(self._study, task, f"it is linked to {name}, which failed")
                stored += self._finish(day, [first._replace(later=()), *first.later])
                waiting += self._waiting[day]
        return stored

    def _task(self, day: Day) -> Task:
        at = self._days.indexes(day)[0]
        self._asked[self._study.scenario(at).id] = day
        states = (None if edge is None else self._states[edge] for edge in self._edges(day))
        return Task(at, handover=Handover(*states))

    def _edges(self, day: Day) -> tuple[int | None, int | None]:
        """The scenarios that it must join: the hour before it, and the next chain's first."""
        before, after = self._days.before(day), self._days.after(day)
        return before and self._days.indexes(before)[-1], after and self._days.indexes(after)[0]
