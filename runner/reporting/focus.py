"""The scenarios of one case that the report shows in detail, and their rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from oaopf.case.data import Bools, Case
from runner.analysis.groups import Groups, codes
from runner.analysis.prices import PARTS
from runner.analysis.query import text_of
from runner.analysis.scope import ID, SERVED, Scope

_FEW, _LEVELS = 12, 6  # a few load levels each get a line; of more, only some do
_VIEWS = 30  # entries in a menu
_BUS_ROWS = 60_000  # in all the views together


class Focus:
    """Scenarios are positions in `frame`, which must hold at least one that is solved.

    The `anchor` is the highest load on the first grid at the first value of each sensitivity.
    Figures vary one thing from it, and hold the rest.
    """

    def __init__(self, scope: Scope, cases: int = 1) -> None:
        self.scope, self.frame = scope, scope.frame
        self.name = str(self.frame["case"].iloc[0])
        self.case = scope.results.cases[self.name]
        self.served: Bools = self.frame["status"].isin(SERVED).to_numpy()
        self.solved: Bools = self.served | (self.frame["status"] == "shortfall").to_numpy()
        self.varying = self._differing(self.frame, scope.labels)
        self.spans = [name for name in self.varying if name in ("load", *scope.time_axes)]
        self.clock = [name for name in self.spans if name != "load"]
        self._room = int(np.clip(_BUS_ROWS / cases / len(self.case.buses), 2, _VIEWS))
        usable = self.served if self.served.any() else self.solved
        first = self._along(self.spans, int(usable.argmax())) & usable
        self.anchor = int(self.frame["load_mw"][first].idxmax())
        self.project = str(self.frame["project"].iloc[self.anchor])
        self.grid = scope.results.catalog.grid(self.name, self.project)

    def along(self, names: Sequence[str]) -> Bools:
        """The scenarios that differ from the anchor in these columns alone."""
        return self._along(names, self.anchor)

    def over_time(self, include_shortfall: bool) -> Groups:
        """The anchor and its other spans of time, as one group to average over."""
        return Groups(self.scope.only(self.along(self.scope.time_axes)), [], include_shortfall)

    def by_load(self, most: int) -> list[int]:
        """Solved scenarios beside the anchor, evenly from the highest load to the lowest."""
        load = self.frame["load_mw"][self.along(self.spans) & self.solved]
        return spread(load.sort_values(ascending=False, kind="stable").index.tolist(), most)

    def in_time(self, most: int) -> list[int]:
        """A run of solved hours around the anchor. Without hours, load levels from the highest."""
        if not self.clock:
            return self.by_load(most)
        hours = np.flatnonzero(self.along(self.clock) & self.solved).tolist()
        first = int(np.clip(hours.index(self.anchor) - most // 2, 0, max(len(hours) - most, 0)))
        return hours[first : first + most]

    def beside(self, hours: Sequence[int]) -> dict[str, dict[int, int]]:
        """For each single project, its solved scenario beside each of some others."""
        code = codes(self.frame, ["case", *(name for name in self.varying if name != "project")])
        wanted = dict(zip(code[hours].tolist(), hours, strict=True))
        found: dict[str, dict[int, int]] = {one.name: {} for one in self.scope.results.projects}
        found.pop(self.project, None)
        for at in np.flatnonzero(np.isin(code, list(wanted)) & self.solved).tolist():
            found.get(self.frame["project"].iloc[at], {})[wanted[code[at]]] = at
        return {
            name: {at: own[at] for at in hours if at in own} for name, own in found.items() if own
        }

    def when(self, at: int) -> str:
        """A scenario's place in time, as briefly as an axis needs it."""
        row = self.frame.iloc[at]
        if "profile" in self.clock and "/" in row["profile"] and self._has_one_file:
            return f"{row['profile'].rpartition('/')[2]} h{row['hour']}"
        return describe(row, [name for name in self.clock if name != "time"] or ["load"])

    @cached_property
    def _has_one_file(self) -> bool:
        return bool(self.frame["profile"].str.rpartition("/")[0].nunique() == 1)

    @cached_property
    def levels(self) -> list[int]:
        return self.by_load(
            min(_LEVELS if len(self.by_load(_FEW + 1)) > _FEW else _FEW, self._room)
        )

    @cached_property
    def views(self) -> list[int]:
        """The anchor, some other hours, and each project and sensitivity at the anchor's hour."""
        others: list[int] = []
        for name in self.varying:
            if name not in self.spans:
                rows = self.frame[self.along([name]) & self.solved]
                others += sorted(rows["objective"].nlargest(_VIEWS // 3).index)
        others = [at for at in others if at != self.anchor][: self._room // 2]
        hours = {*self.levels, *self.by_load(max(self._room - len(others) - len(self.levels), 1))}
        return list(dict.fromkeys([self.anchor, *sorted(hours), *others]))

    def label(self, at: int, names: Sequence[str] | None = None) -> str:
        """What tells a scenario from the others; by default, its hour and what is not held."""
        row = self.frame.iloc[at]
        if names is None:
            changed = self._differing(self.frame.iloc[[at, self.anchor]], self.varying)
            names = [name for name in self.varying if name in (*self.spans, *changed)]
        text = describe(row, names) or describe(row, ["load"])
        return text + (" (shortfall)" if row["status"] == "shortfall" else "")

    def held(self, *free: str) -> str:
        """A sentence on the columns that stay at the anchor's values."""
        names = [name for name in self.varying if name not in free]
        row = self.frame.iloc[self.anchor]
        values = describe(row, [name for name in names if name != "project"])
        if "project" in names:
            return f"On the {row['project']} grid{', at ' * bool(values)}{values}. "
        return f"At {values}. " if values else ""

    def built(self, at: int) -> Case:
        catalog, id = self.scope.results.catalog, self.frame[ID].iloc[at]
        return catalog.study_of(id).build(catalog.scenario(id))[0]

    def rows(
        self, table: str, columns: Sequence[str], at: Sequence[int]
    ) -> dict[int, pd.DataFrame]:
        rows = self.scope.rows(table, columns, self.frame.index.isin(at))
        return {one: rows[rows["at"] == one] for one in at}

    @cached_property
    def buses(self) -> dict[int, pd.DataFrame]:
        rows = self.rows("buses", ["bus", "pd_mw", "lmp", *PARTS], self.views)
        return {at: one.sort_values("bus") for at, one in rows.items()}

    def _along(self, names: Sequence[str], at: int) -> Bools:
        code = codes(self.frame, ["case", *(one for one in self.varying if one not in names)])
        return code == code[at]

    @staticmethod
    def _differing(frame: pd.DataFrame, names: Sequence[str]) -> list[str]:
        return [name for name in names if frame[name].nunique(dropna=False) > 1]


def spread(items: Sequence[int], most: int) -> list[int]:
    """At most this many, evenly spaced from the first to the last."""
    at = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[one] for one in at]


def spoken(name: str) -> str:
    return "voll" if name == "voll_given" else name.replace("_", " ")


def describe(row: pd.Series, names: Sequence[str]) -> str:
    """Such as ``load 0.9, second-circuit``. A name needs no word before it."""
    return ", ".join(
        text_of(row[name])
        if name in ("case", "project", "profile", "time")
        else f"{spoken(name)} {text_of(row[name])}"
        for name in names
        if not pd.isna(row[name])
    )
