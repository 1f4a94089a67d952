"""Scenarios gathered into the rows of an answer, with their weights and what was left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.dataset as ds

from oaopf.case.data import Bools, Floats, Ints
from runner.analysis.query import matching
from runner.analysis.scope import ID, PENDING, SERVED, Scope

COUNTS = ("served", "shortfall", "failed", PENDING)
_TEXTS = ("interface", "on_loss_of", "fuel")


class Groups:
    """One group for each value of `by` in each case, project and sensitivity.

    Only the spans of time within a group are averaged. `code` is each scenario's group, and
    `share` is its part of that group's time: 0 unless it is `used`. It is `uneven` if the same hour
    of another project is not used.
    """

    def __init__(
        self, scope: Scope, by: Sequence[str], include_shortfall: bool, same_hours: bool = False
    ) -> None:
        frame = scope.frame
        self.scope, self.include_shortfall = scope, include_shortfall
        kept = {*scope.alternatives, *by}
        keys = [name for name in scope.labels if name in kept or ID in by]
        keys += [ID, "status"] if ID in by else []
        self.code = codes(frame, keys)
        self.used: Bools = frame["status"].isin(SERVED).to_numpy()
        if include_shortfall:
            self.used = self.used | (frame["status"] == "shortfall").to_numpy()
        time = codes(frame, [name for name in scope.labels if name != "project"])
        self.uneven: Bools = self.used & (np.bincount(time, ~self.used) > 0)[time]
        self.same_hours, self._is_mean = same_hours, self.code.max() + 1 < len(frame)
        if same_hours:
            self.used = self.used & ~self.uneven
        self.share = shares(self.code, frame["hours"], self.used)
        self.count = np.bincount(self.code, self.share > 0)
        self.heads = frame.drop_duplicates(keys)[keys].reset_index(drop=True)
        self.heads["hours"] = np.bincount(self.code, frame["hours"] * self.used)
        if ID not in by:
            outcome = frame["status"].replace(dict.fromkeys(SERVED, "served"))
            for name in COUNTS:
                self.heads[name] = np.bincount(self.code, outcome == name).astype(int)
        self.is_empty: Bools = np.bincount(self.code, self.used) == 0

    def mean(self, column: str) -> Floats:
        """Each group's weighted mean of a column of the ``scenarios`` table."""
        return mean(self.code, self.share, self.scope.frame[column])

    def answer(
        self, rows: pd.DataFrame, items: Sequence[str], sparse: bool = False
    ) -> pd.DataFrame:
        """`rows`, which have a column ``group``, each behind its group's labels and counts.

        A group without rows keeps one, of nulls, so that it is still counted. If the rows are
        `sparse`, none is itself an answer, and only a group with nothing to use keeps one.
        """
        rows = rows.astype({name: "string" if name in _TEXTS else "Int64" for name in items})
        if len(
            absent := np.setdiff1d(
                np.flatnonzero(self.is_empty | (not sparse)), rows["group"].unique()
            )
        ):
            blank = rows.iloc[:0].reindex(range(len(absent))).assign(group=absent)
            rows = pd.concat([rows, blank]) if len(rows) else blank
        if not rows["group"].is_monotonic_increasing:
            rows = rows.sort_values("group", kind="stable")
        rows = rows.reset_index(drop=True)
        heads = self.heads.take(rows.pop("group").to_numpy()).reset_index(drop=True)
        tally = [name for name in ("hours", *COUNTS) if name in heads]
        frame = pd.concat([heads.drop(columns=tally), rows, heads[tally]], axis=1)
        frame.attrs["notices"] = self.notices()
        return frame

    def notices(self, priced: bool = True) -> list[str]:
        frame, found = self.scope.frame, list(self.scope.results.notices)
        counts = frame["status"].value_counts()
        shortfall = (
            "are included: the price of slack is in these figures"
            if self.include_shortfall
            else "are left out, as slack sets their prices; --include-shortfall takes them in"
        )
        for status, what in (
            (PENDING, "are not solved yet: the study is unfinished, and these figures are partial"),
            ("failed", "failed, and are left out"),
            ("shortfall", f"fell short and {shortfall}"),
        ):
            if status in counts and (priced or status != "shortfall"):
                found.append(f"{counts[status]:,} of {len(frame):,} scenarios {what}")
        if self.same_hours and self.uneven.any():
            found.append(
                f"{self.uneven.sum():,} scenarios are left out, as some project has no prices"
            )
        elif priced and self._is_mean and self.uneven.any():
            found.append(
                "the projects' means are over different hours, so do not compare them: "
                "--same-hours keeps only those that all have"
            )
        elif not priced and "shortfall" in counts:
            found.append(
                f"{counts['shortfall']:,} of {len(frame):,} scenarios fell short, and count"
            )
        soft = frame[["contingency_overload_mva", "reserve_shortage_mw"]].gt(0)[self.used].sum()
        for count, what in zip(
            soft, ("an overload after an outage", "a reserve shortage"), strict=True
        ):
            if count and priced:
                found.append(
                    f"{count:,} of {len(frame):,} scenarios have {what}, whose price is in the LMPs"
                )
        if self._is_mean and frame["hours"].isna().any():
            found.append("the study gives no hours, so its load levels count equally")
        return found


def codes(frame: pd.DataFrame, keys: Sequence[str]) -> Ints:
    """Each row's group, numbered in order of first appearance."""
    rows = frame[list(keys)].astype(object)
    seen: dict[tuple[Any, ...], int] = {}
    labels = rows.where(rows.notna(), None).itertuples(index=False, name=None)
    return np.array([seen.setdefault(label, len(seen)) for label in labels], dtype=np.int64)


def shares(code: Ints, hours: pd.Series, used: Bools) -> Floats:
    """Each used row's part of its group's hours. Where those are unknown or 0, parts are equal."""
    weight = hours.fillna(1.0).to_numpy() * used
    weight = np.where(np.bincount(code, weight)[code] > 0, weight, used)
    return weight / np.maximum(np.bincount(code, weight), 1e-300)[code]


def mean(code: Ints, share: Floats, values: pd.Series) -> Floats:
    """NaN for a group with no share, or with a share of something unknown."""
    terms = np.where(share > 0, share * values.to_numpy(dtype=float, na_value=np.nan), 0.0)
    return np.where(np.bincount(code, share) > 0, np.bincount(code, terms), np.nan)


def ratio(top: Any, bottom: Any) -> Any:
    return top / np.where(bottom > 0, bottom, np.nan)


def item_filter(
    wanted: Mapping[str, Any], present: Mapping[str, Sequence[Any]]
) -> ds.Expression | None:
    """A filter on buses, areas or units, checked against the values that are `present`."""
    condition = None
    for name in wanted.keys() & present.keys():
        values = pd.Series(np.unique(np.concatenate(present[name])))
        term = ds.field(name).isin(values[matching(name, values, wanted[name])].tolist())
        condition = term if condition is None else condition & term
    return condition


def best_first(rows: pd.DataFrame, order: Sequence[str], top: int | None) -> pd.DataFrame:
    """Each group's rows from the highest `order` down, and at most `top` of them."""
    rows = rows.sort_values(list(order), ascending=False, kind="stable")
    return rows if top is None else rows.groupby("group").head(top)
