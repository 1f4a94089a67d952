"""Refusing a study whose results would share a name with different, older ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields

from oaopf.errors import InputError
from runner.store.batches import check_name
from runner.study import Study
from runner.study.identity import digest
from runner.study.model import Sweep


def check_names(study: Study) -> None:
    for sweep in study.sweeps:
        check_name("case", sweep.case)
        for grid in sweep.grids:
            check_name("project", str(grid.labels["project"]))


def check_fits(study: Study, earlier: Sequence[Study], address: str) -> None:
    for old in reversed(earlier):
        for conflict, way_back in _conflicts(old, study):
            raise InputError(
                f"{address} holds results from before {conflict}. Old and new would not be "
                f"comparable: give --out a new folder, or {way_back}"
            )


def _conflicts(old: Study, new: Study) -> Iterator[tuple[str, str]]:
    for field in fields(new.settings):
        was, now = getattr(old.settings, field.name), getattr(new.settings, field.name)
        if was != now:
            yield f"solver.{field.name} changed from {was} to {now}", "set it back"
    types = {axis.name: axis.type for axis in old.axes}
    for axis in new.axes:
        if types.get(axis.name, axis.type) != axis.type:
            yield f"the axis {axis.name} changed its type", "write its values as before"
    sweeps = {sweep.case: sweep for sweep in old.sweeps}
    for sweep in new.sweeps:
        if sweep.case not in sweeps:
            continue
        if digest(old.cases[sweep.case]) != digest(new.cases[sweep.case]):
            yield (
                f"the case '{sweep.case}' (its file, or the study's limits on it) was edited",
                "save the edited case under another name",
            )
        was_meant = _meanings(sweeps[sweep.case])
        for name, keys in _meanings(sweep).items():
            if was_meant.get(name, keys) != keys:
                yield f"{name} of case '{sweep.case}' changed", "undo that change"


def _meanings(sweep: Sweep) -> dict[str, set[str]]:
    """What each label does. Changes that have no label, and so apply to all, count as one."""
    unlabelled = "the limits or fixed changes"
    meanings: dict[str, set[str]] = {unlabelled: set()}
    for levels in (sweep.grids, *sweep.dimensions):
        for level in levels:
            words = ", ".join(f"{axis} = {label!r}" for axis, label in level.labels.items())
            keys = meanings.setdefault(f"the meaning of {words}" if words else unlabelled, set())
            keys.update([level.key] if level.key else [])
    return meanings
