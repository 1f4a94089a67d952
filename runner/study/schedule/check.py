"""Refusing a schedule that contradicts itself, before anything is solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from oaopf.case.data import Case
from oaopf.case.timing import Ending, Timing
from oaopf.schedule.prospects import Prospects
from runner.study.fleet import unit_names
from runner.study.model import Level
from runner.study.schedule.calendar import Calendar
from runner.study.syntax.document import Document


def check_schedule(
    document: Document, case: Case, commit: str, calendar: Calendar, levels: Sequence[Level]
) -> None:
    units = case.generators
    if (Timing.of(units).least == 1).all() and np.isinf(units.ramp_mw_per_h).all():
        return
    for span in calendar.spans:
        hours = [levels[calendar.order[hour]] for hour in calendar.hours(span)]
        prospects = Prospects((level.changes[0].apply(case) for level in hours), commit)
        if found := prospects.contradiction(units, Ending.open(units)):
            labels = hours[found.hour].labels
            raise (document.get("schedule.units") or document.root).error(
                f"in hour {labels['hour']} of {labels['profile']}, unit "
                f"{unit_names(case, [found.unit])} {found.cause}"
            )
