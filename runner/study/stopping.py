"""The settings that only say when a search stops. They may change from run to run in a folder."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from oaopf.settings import Settings
from oaopf.tuning import MOST_NODES
from runner.study.identity import sweep_key
from runner.study.model import Study

# The column in which a row notes each limit that it was solved under.
COLUMNS = {
    "gap": "gap_limit",
    "time_limit": "time_limit",
    "max_rounds": "max_rounds",
    "patience": "patience",
    "max_nodes": "max_nodes",
}
# How a row's message says that a limit ended its search.
_ENDED_BY = {
    "time_limit": "time limit",
    "max_rounds": r"limit of \d+ rounds",
    "patience": "rounds without progress",
    "max_nodes": r"limit of \d+ nodes|limit on the (master's|subproblems') work",
}


def limits_of(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in COLUMNS}


def would_gain(row: Mapping[str, Any], before: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """Whether the limit that ended a row's search has been eased."""
    if row["gap"] is not None and now["gap"] < row["gap"] <= before["gap"]:
        return True
    return any(
        _is_eased(before[name], now[name], row["message"]) and re.search(words, row["message"])
        for name, words in _ENDED_BY.items()
    )


def _is_eased(before: float | None, now: float | None, message: str) -> bool:
    """With no `max_nodes`, there is a default number of nodes and a limit on work."""
    if before is None:
        return now is not None and now > (0 if " work" in message else MOST_NODES)
    return (MOST_NODES if now is None else now) > before


def under_stored_ids(study: Study, earlier: Sequence[Study]) -> Study:
    """A study whose cases keep the ids that they got under the limits of their first run."""
    stored = {sweep.key for old in earlier for sweep in old.sweeps}
    others = {tuple(limits_of(old.settings).items()) for old in earlier}
    sweeps = list(study.sweeps)
    for at, sweep in enumerate(sweeps):
        if sweep.key in stored or not earlier:
            continue
        case = study.cases[sweep.case]
        for copy in range(at + 1):
            if sweep_key(case, study.settings, copy) == sweep.key:
                keys = {sweep_key(case, replace(study.settings, **dict(o)), copy) for o in others}
                sweeps[at] = replace(sweep, key=min(keys & stored, default=sweep.key))
                break
    moved = any(new.key != old.key for new, old in zip(sweeps, study.sweeps, strict=True))
    return replace(study, sweeps=tuple(sweeps)) if moved else study
