"""The projects in order, in tables: what each is worth, what it changes, and the best set."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from runner.analysis.benefits import assess, world_columns
from runner.analysis.groups import codes
from runner.analysis.portfolio import overlaps, steps
from runner.analysis.ranges import UNSURE, is_firm
from runner.analysis.scope import Scope
from runner.reporting.focus import describe
from runner.reporting.markup import Html, badge, card, number, table, tag
from runner.reporting.words import Money
from runner.study.model import AFTER

METHODS = {"pint": "added alone", "toot": "added last"}

_ROWS, _FIRST, _OVERLAPS = 200, 15, 20
_SAID_ELSEWHERE = ("stand for a year", "share a year", "are not solved yet: the", "knife-edge")


class Ranking:
    """`rows` has each project in each world. Those are told apart by the columns `differing`."""

    def __init__(
        self,
        scope: Scope,
        pairs: pd.DataFrame,
        money: Money,
        voll: float | None,
        hours_per_year: float | None,
        apart: Sequence[str],
    ) -> None:
        self.scope, self.money, self._terms = scope, money, (voll, hours_per_year)
        self._together, self._apart = pairs, apart
        self.pairs = pairs[~pairs["method"].str.startswith(AFTER)].reset_index(drop=True)
        self.rows = self.by()
        self._notices = self.rows.attrs.pop("notices")
        self._by_npv = self.rows.attrs["ranked_by"] == "npv"
        worlds = [name for name in world_columns(scope) if name in self.rows]
        self.differing = [name for name in worlds if self.rows[name].nunique(dropna=False) > 1]
        self.world = codes(self.rows, worlds)

    def by(self, *names: str) -> pd.DataFrame:
        return assess(self.scope, self.pairs, [*names, *self._apart], *self._terms)

    def under(self, row: pd.Series, names: Sequence[str] | None = None) -> str:
        names = self.differing if names is None else names
        method = [METHODS.get(row["method"], "")] if "method" in names else []
        return ", ".join(
            filter(None, [*method, describe(row, [n for n in names if n != "method"])])
        )

    def tiles(self) -> Iterator[tuple[str, str, str]]:
        best = self.rows.iloc[0]
        if best["verdict"].startswith("pays"):
            worth = f"{self.money(best['net_benefit'])} a year after its cost"
            if not pd.isna(best["npv"]):
                worth = f"a net present value of {self.money(best['npv'])}"
            yield best["project"], f"ranks first, with {worth}", "best"

    def doubts(self) -> Iterator[str]:
        for name, what in (("load_payment", "what consumers pay"), ("uplift", "uplift")):
            if len(unsure := self._projects(self.rows[f"{name}_sign"] == UNSURE)):
                yield (
                    f"Whether {what} rises or falls is unsure for {unsure}: commitments of almost "
                    "the same cost give other prices"
                )
        for names, rows in self.rows.groupby("knife_edge"):
            what = str(names).replace("_", " ").replace(", ", " and in ")
            projects = self._projects(self.rows.index.isin(rows.index))
            yield f"For {projects}, the change in {what} rests on a few knife-edge hours"
        yield from (one for one in self._notices if not any(x in one for x in _SAID_ELSEWHERE))

    def headline(self) -> list[Html | None]:
        rows = self.rows[self.world == self.world[0]].head(_FIRST)
        under = self.under(rows.iloc[0], ["method", *self.differing])
        note = f"Each project {under}. Figures are per year, with ranges from the solves' bounds."
        if "year" in self.pairs and "year" not in self.rows:
            note += " They are discounted means over each project's life."
        order = "net present value" if self._by_npv else "net benefit"
        return [card(f"Projects, ranked by {order}", note, self._worth(rows, [])), self._futures()]

    def tables(self) -> list[Html | None]:
        rows, some = self.rows.head(_ROWS), f"The first {_ROWS} rows. " * (len(self.rows) > _ROWS)
        is_more = self.differing or len(rows) > _FIRST
        note = (
            "Below a figure is its likely range over commitments of almost the same cost, and the "
            "figure at hull prices, which does not depend on the commitment."
        )
        return [
            card("Every ranking", some, self._worth(rows, self.differing)) if is_more else None,
            *self._sets(),
            card("What each changes, per hour", some + note, self._effects(rows)),
        ]

    def _projects(self, which: object) -> str:
        names = self.rows["project"][which].unique()
        if len(names) > 3 or (1 < len(names) == self.rows["project"].nunique()):
            return f"{len(names)} of {self.rows['project'].nunique()} projects"
        return ", ".join(names)

    def _names(self, rows: pd.DataFrame, names: Sequence[str]) -> dict[str, Iterable[object]]:
        under = {"Under": [self.under(row, names) for _, row in rows.iterrows()]} if names else {}
        return {**under, "Project": rows["project"]}

    def _worth(self, rows: pd.DataFrame, differing: Sequence[str]) -> Html:
        money, zero = self.money, rows["includes_zero"].fillna(False)
        columns = self._names(rows, differing)
        columns["Verdict"] = [
            tag("span", badge(verdict), " ", badge("saving may be zero") if unsure else None)
            for verdict, unsure in zip(rows["verdict"], zero, strict=True)
        ]
        texts, columns["Cost saved"] = len(columns), map(money, rows["benefit_per_year"])
        if (rows["unserved_avoided_mwh"].abs() > 0.01).any():
            columns["Unserved avoided, MWh"] = map(number, rows["unserved_avoided_mwh"])
            columns["Its value"] = map(money, rows["unserved_value_per_year"])
        if rows["break_even_voll"].notna().any():
            columns["Breaks even at, per MWh"] = map(money, rows["break_even_voll"])
        for name, title in (
            ("overload_relieved_mva", "Overload relieved, MVA"),
            ("reserve_shortage_avoided_mw", "Reserve shortage avoided, MW"),
        ):
            if (rows[name].abs() > 0.005).any():
                columns[title] = [number(one, "z,.1f") for one in rows[name]]
        if rows["annual_cost"].notna().any():
            columns["Annual cost"] = map(money, rows["annual_cost"])
            columns["Net benefit"] = self._ranged(rows, "net_benefit")
            columns["Benefit / cost"] = [number(one, "z,.1f") for one in rows["benefit_cost_ratio"]]
        if rows["npv"].notna().any():
            columns["Net present value"] = self._ranged(rows, "npv")
        return table(columns, texts)

    def _ranged(self, rows: pd.DataFrame, name: str, sign: str | None = None) -> list[Html]:
        cells = []
        for _, row in rows.iterrows():
            spread = self.money.range(row[f"{name}_low"], row[f"{name}_high"], bool(sign))
            below = [spread] * (" to " in spread)
            below += [f"hull {self.money(row[f'{name}_hull'], True)}"] if sign else []
            unsure = badge(row[sign]) if sign and not is_firm(row[sign]) else None
            small = (tag("small", text, class_="below") for text in below)
            cells.append(tag("span", unsure, " ", self.money(row[name], bool(sign)), *small))
        return cells

    def _effects(self, rows: pd.DataFrame) -> Html:
        columns = self._names(rows, self.differing)
        texts = len(columns)
        saved = rows.rename(columns={"benefit_per_hour": "benefit"})
        columns["Cost saved"] = self._ranged(saved, "benefit")
        columns["Losses, MW"] = [number(one, "+z,.1f") for one in rows["loss_change_mw"]]
        columns["Congestion rent"] = [
            self.money(one, True) for one in rows["congestion_rent_change"]
        ]
        for title, name in (("Load payment", "load_payment"), ("Uplift", "uplift")):
            columns[title] = self._ranged(rows, f"{name}_change", f"{name}_sign")
        return table(columns, texts)

    def _futures(self) -> Html | None:
        if "future" not in self.differing:
            return None
        value, title = "npv", "Net present value in each future"
        if self.rows["npv"].isna().any():
            value, title = "net_benefit", "Net benefit per year in each future"
        others = [name for name in self.differing if name != "future"]
        heads = self.rows[["project", *others]].drop_duplicates().head(_ROWS)
        columns = self._names(heads, others)
        texts = len(columns)
        for future, own in self.rows.groupby("future", sort=False):
            rows = heads.merge(own, "left").fillna({"verdict": "unfinished"})
            columns[f"{future} "] = [
                tag("span", badge(verdict), " ", self.money(amount))
                for verdict, amount in zip(rows["verdict"], rows[value], strict=True)
            ]
        return card(title, None, table(columns, texts))

    def _sets(self) -> Iterator[Html]:
        study, money = self.scope.results.study, self.money
        if len(self._together) == len(self.pairs) and not study.chosen:
            return
        rows = assess(self.scope, self._together, self._apart, *self._terms)
        names = [name for name in self.differing if name != "method"]
        if len(chosen := steps(self.scope, rows)):
            columns = self._names(chosen, names) | {"Verdict": map(badge, chosen["verdict"])}
            texts, columns["Capital so far"] = len(columns), map(money, chosen["capital_total"])
            columns["Net benefit that it adds"] = self._ranged(chosen, "net_benefit")
            columns["Net benefit so far"] = map(money, chosen["net_benefit_total"])
            note = "The best remaining project was added in turn, and each set was solved."
            yield card(
                f"The best set within {money(study.budget or 0)}", note, table(columns, texts)
            )
        if len(twos := overlaps(self.scope, rows).head(_OVERLAPS)):
            columns = self._names(twos, names) | {"Beside": twos["other"]}
            columns["Verdict"] = map(badge, twos["verdict"].fillna("unfinished"))
            texts, columns["Saves alone"] = len(columns), map(money, twos["saved_alone"])
            columns["Saves beside it"] = map(money, twos["saved_after"])
            columns["Overlap"] = self._ranged(twos, "overlap")
            yield card("Which projects overlap, per year", None, table(columns, texts))
