"""Tables of a reserve requirement in each hour."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from oaopf.case.data import Case, Ints
from oaopf.errors import InputError
from runner.study.axes.hourly.layouts import HourlyTable
from runner.study.axes.hourly.overlay import Overlay
from runner.study.axes.hourly.series import Series
from runner.study.axes.hourly.timeline import Track, sparse
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, plain_key

_GENERAL = ("mw", "reserve", "reserve_mw", "required_mw", "requirement", "requirement_mw")


def read_requirement(document: Document, path: Path, case: Case, at: int) -> list[Series]:
    """The column `mw`, or that of the requirement's name. Other requirements may share the file."""
    names = {plain_key(one.name): place for place, one in enumerate(case.reserves)}

    def find(stated: Value) -> Ints:
        known = dict.fromkeys(_GENERAL, at) | names
        if (key := plain_key(stated.text())) not in known:
            raise stated.error(
                f"is neither mw nor the name of a reserve, such as '{case.reserves[at].name}'"
            )
        return np.array([known[key]])

    series = HourlyTable(document, path, {}, find).wide("reserve", "mw")
    own = [item for item, rows in enumerate(series.items) if rows[0] == at]
    if len(own) != 1:
        raise InputError(f"{path}: needs one column named mw or '{case.reserves[at].name}'")
    mine = np.arange(len(series.items)) == own[0]
    series.refuse(mine & (series.values < 0), lambda mw, _: f"must not be negative, but is {mw:g}")
    series.refuse(
        mine & series.relative & ~np.isnan(series.values),
        lambda *_: "must be in MW; for a share of the load, give share_of_load",
    )
    return [replace(series, values=np.where(mine, series.values, np.nan))]


def reserve_tracks(case: Case, overlay: Overlay) -> list[Track]:
    rows, own = overlay.rows("reserve"), np.array([one.mw for one in case.reserves])
    mw, _ = overlay.merged("reserve", rows, own, "reserve")
    return [sparse("reserve_mw", rows, np.where(mw > own[rows], mw, np.nan))]
