"""A run that goes on until its budget is spent: each round adds the best remaining project."""

from __future__ import annotations

import logging
from collections.abc import Callable

from runner.execution.run import Outcome
from runner.study import Study
from runner.study.projects.grids import with_chosen

log = logging.getLogger(__name__)


def run_in_rounds(study: Study, run: Callable[[Study], Outcome]) -> Outcome:
    results, solved = run(study)
    while study.budget:
        from runner.analysis.portfolio import best_remaining  # other runs need no pandas

        if (project := best_remaining(results)) is None:
            break
        log.warning("'%s' joins the best set", project)
        study = with_chosen(study, project)
        results, more = run(study)
        solved += more
    return Outcome(results, solved)
