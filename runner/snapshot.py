"""`export` of a stored hour, as a MATPOWER case."""

from __future__ import annotations

import logging
import os
import re

from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.snapshot import matpower_text
from runner.analysis import files
from runner.store import Address, Results, open_results

log = logging.getLogger(__name__)


def export(
    folder: Address | Results, out: str | os.PathLike[str], *, scenario: str | None = None
) -> str:
    """Write a solved hour to a ``.m`` file whose power flow reproduces it, and return the path.

    `scenario` is an id, or the start of one. A folder with one scenario needs none.
    """
    path, results = files.destination(out, (".m",)), open_results(folder)
    typed = (check_type("scenario", scenario, str | None, "an id") or "").strip().lower()
    ids = [id for id in results.statuses if id.startswith(typed)]
    if len(ids) != 1:
        hint = "give one id, as `oaopf lmp --json` lists them"
        hint = hint if ids else did_you_mean(typed, results.statuses)
        named = f" '{scenario}'" * bool(typed)
        raise InputError(f"{results.address} has {len(ids) or 'no'} scenarios{named}: {hint}")
    results.check_whole()
    case = results.catalog.study_of(ids[0]).build(results.catalog.scenario(ids[0]))[0]
    function = re.sub(r"\W|^(?![A-Za-z])", "x", path.stem, flags=re.ASCII)
    text, notices = matpower_text(case, results.solution(ids[0]), function)
    if function != path.stem:
        notices.append(f"MATLAB cannot load {path.name}: name it with letters, digits and _ alone")
    for notice in notices:
        log.warning("%s", notice)
    with files.replacing(path) as staged:
        staged.write_text(text, encoding="utf-8")
    return str(path)
