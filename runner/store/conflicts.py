"""Refusing a study whose results would share a name with different, older ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain

from oaopf.errors import InputError
from runner.store.batches import check_name
from runner.study import Study
from runner.study.axes.profiles import mistaken_days
from runner.study.identity import digest, sweep_key
from runner.study.stopping import COLUMNS, limits_of


def check_names(study: Study) -> None:
    for sweep in study.sweeps:
        check_name("case", sweep.case)
        for grid in sweep.grids:
            check_name("project", str(grid.labels["project"]))


def check_fits(study: Study, earlier: Sequence[Study], address: str) -> None:
    new = _meanings(study)
    for old in reversed(earlier):
        for name, was in _meanings(old).items():
            if new.get(name, was) != was:
                raise InputError(_refusal(address, name, was, new[name]))
        if _ids_differ(old, study):
            for name, was in limits_of(old.settings).items():
                if was != (now := getattr(study.settings, name)):
                    raise InputError(
                        f"{address} joins runs that were begun with solver.{name} = {was} and "
                        f"{now}, so their ids differ: keep them in separate folders"
                    )
        if _ids_have_moved(old, study):
            raise InputError(
                f"{address} holds these scenarios under ids that this oaopf does not give them, so "
                f"each would be stored twice. Resume it with `oaopf run {address}`, or give --out "
                "a new folder"
            )
        if days := mistaken_days(old, study):
            raise InputError(
                f"{address} holds the profile '{days[0]}', which has an hour in common with "
                f"'{days[1]}': list both in one study, the new one last, or give it a day column"
            )


def _ids_differ(old: Study, new: Study) -> bool:
    """Whether a case of both has a key in the old study that no case has in the new."""
    keys = {sweep.key for sweep in new.sweeps}
    return any(sweep.case in new.cases and sweep.key not in keys for sweep in old.sweeps)


def _ids_have_moved(old: Study, new: Study) -> bool:
    """Whether a case of both has an old key that its own saved data no longer gives."""
    keys = {sweep.case: sweep.key for sweep in new.sweeps}
    return any(
        all(
            sweep.key != sweep_key(old.cases[sweep.case], old.settings, copy)
            for copy in range(len(old.sweeps))
        )
        for sweep in old.sweeps
        if keys.get(sweep.case, sweep.key) != sweep.key
    )


def _meanings(study: Study) -> dict[str, str]:
    """What each name in the results stands for, with the likeliest causes of a change first."""
    settings, free = asdict(study.settings).items(), (*COLUMNS, "alternatives")
    meanings = {f"solver.{key}": str(value) for key, value in settings if key not in free}
    meanings |= {f"the type of the axis {axis.name}": axis.type for axis in study.axes}
    meanings["[schedule], or the days that it links,"] = digest(study.calendar)
    for sweep in study.sweeps:
        case, name = study.cases[sweep.case], f"case '{sweep.case}'"
        meanings[f"an interface of {name}"] = digest(case.interfaces)
        meanings[f"the security of {name}"] = digest(case.security)
        meanings[f"a reserve of {name}"] = digest(case.reserves)
        meanings[f"{name}, or the limits that the study sets on it,"] = digest(case)
        for grid in sweep.grids:
            meanings[f"project '{grid.labels['project']}' of {name}"] = grid.key
        for level in chain(*sweep.dimensions):
            words = ", ".join(f"{axis} = {label!r}" for axis, label in level.labels.items())
            meanings[f"what {words} means in {name}"] = level.key
    return meanings


def _refusal(address: str, name: str, was: str, now: str) -> str:
    if name.startswith("solver."):
        change, way_back = f"{name} was {was} and is now {now}", "set it back"
    elif name.startswith(("project 'all'", "project 'all-but-")):
        change, way_back = "the projects that TOOT compares have changed", "list them as before"
    else:
        change, way_back = f"{name} has changed", "undo the change, or put it under a new name"
    return (
        f"{address} holds results that these would not be comparable with: {change}. "
        f"Give --out a new folder, or {way_back}"
    )
