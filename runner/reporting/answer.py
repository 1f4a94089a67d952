"""The answer: yearly cost, prices and the best project, and all that undermines them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.analysis.economics import hours_in_year
from runner.analysis.groups import Groups, mean, ratio
from runner.analysis.ranges import on_knife_edge, system_ranges
from runner.analysis.scope import Scope
from runner.reporting.focus import Focus, describe
from runner.reporting.markup import Html, card, number, remarks, table, tag, tiles
from runner.reporting.page import Page
from runner.reporting.ranking import Ranking
from runner.reporting.words import Money, sentence

_WORLDS = 24  # rows of the table


def answer(
    page: Page, focus: Focus, ranking: Ranking | None, hours_per_year: float | None
) -> list[Html | None]:
    scope = focus.scope.only(focus.frame["project"] == focus.project)
    worlds = _worlds(scope, hours_per_year, is_yearly=ranking is not None)
    names = [name for name in scope.alternatives if worlds[name].nunique(dropna=False) > 1]
    anchor = describe(focus.frame.iloc[focus.anchor], names)
    first = next(row for _, row in worlds.iterrows() if describe(row, names) == anchor)
    doubts = [*_doubts(focus, first), *(ranking.doubts() if ranking else ())]
    held = focus.held(*focus.scope.time_axes)
    return [
        tag("p", held, class_="note line") if held else None,
        tiles([*_figures(page.money, first), *(ranking.tiles() if ranking else ())]),
        *(ranking.headline() if ranking else ()),
        card(
            "What undermines these figures",
            None if doubts else "Nothing that this study can show.",
            remarks(dict.fromkeys(map(sentence, doubts))),
            width="doubts" if doubts else None,
        ),
        _side_by_side(page.money, worlds, names) if names else None,
    ]


def _worlds(scope: Scope, hours_per_year: float | None, is_yearly: bool) -> pd.DataFrame:
    """A row for each future, year and sensitivity. Without hours, money stays by the hour."""
    frame, every, priced = scope.frame, Groups(scope, [], True), Groups(scope, [], False)
    weighed = frame["hours"].groupby(every.code).sum(min_count=1).to_numpy()
    is_yearly |= not np.isnan(weighed).all() or hours_per_year is not None
    span = hours_in_year(weighed, hours_per_year) if is_yearly else 1.0
    means = {name: mean(priced.code, priced.share, x) for name, x in system_ranges(scope).items()}
    means |= {name: priced.mean(name) for name in ("load_payment", "load_payment_hull", "uplift")}
    starts = mean(every.code, every.share, frame["start_cost"].astype(float).fillna(0.0))
    rows = every.heads.assign(
        per="year" if is_yearly else "hour",
        weighed=weighed,
        span=span,
        cost=(every.mean("cost") + starts) * span,
        unserved=every.mean("shed_mw") * span,
        rent=priced.mean("congestion_rent") * span,
    )
    for end in ("", "_low", "_high", "_hull"):
        rows[f"price{end}"] = ratio(means[f"load_payment{end}"], priced.mean("load_mw"))
        rows[f"uplift{end}"] = means.get(f"uplift{end}", np.nan) * span
    noise = 1e-5 * frame["cost"].abs().max()
    for name, column in (("price", "load_payment"), ("rent", "congestion_rent")):
        rows[f"spiky_{name}"] = on_knife_edge(priced.code, priced.share, frame[column], noise)
    return rows


def _figures(money: Money, row: pd.Series) -> Iterator[tuple[str, str, str]]:
    per = "a year" if row["per"] == "year" else "an hour"
    yield money(row["cost"]), f"production cost {per}", ""
    if not pd.isna(row["price"]):
        ends = dict.fromkeys(money.price(row[f"price_{end}"]) for end in ("low", "high"))
        spread = f"{' to '.join(ends)} within the gap; " * (len(ends) > 1)
        hull = f"{money.price(row['price_hull'])} at hull prices"
        yield money.price(row["price"]), f"mean price of a MWh ({spread}{hull})", ""
        spread = money.range(row["uplift_low"], row["uplift_high"])
        yield money(row["uplift"]), f"uplift {per}" + f" ({spread})" * (" to " in spread), ""
        yield money(row["rent"]), f"congestion rent {per}", ""
    if row["unserved"] > 1e-3:
        yield (
            f"{number(row['unserved'], ',.0f' if row['unserved'] >= 10 else '.2g')} MWh",
            f"not served {per}",
            "shortfall",
        )


def _doubts(focus: Focus, row: pd.Series) -> Iterator[str]:
    frame = focus.frame
    status, asked = frame["status"], focus.scope.results.study.settings.gap
    wide = (status == "feasible") & (frame["gap"] > 2 * asked)
    for which, what in (
        (status == "failed", "failed, and are in no figure"),
        (status == "shortfall", "cannot be served in full. They are in the cost, but in no price"),
        (wide, f"have a wider gap than was asked for, of up to {frame['gap'][wide].max():.1%}"),
        (frame["secure"].eq(False), "are not N-1 secure: see Security"),
        (frame["reserve_shortage_mw"] > 0, "are short of reserve. Its price is in their LMPs"),
        (frame["model"] == "relaxed", "use the relaxed model, which only approximates the AC grid"),
    ):
        if count := int(which.fillna(False).sum()):
            yield f"{count:,} of {len(frame):,} scenarios {what}"
    if row["per"] == "year" and not np.isclose(row["weighed"], row["span"]):
        studied = "The load levels" if pd.isna(row["weighed"]) else f"The {row['weighed']:,g} hours"
        yield f"{studied} studied are taken to stand for a whole year of {row['span']:,g} hours"
    for name, what in (("price", "mean price"), ("rent", "congestion rent")):
        if row[f"spiky_{name}"]:
            yield f"The {what} rests on a few knife-edge hours"
    yield from focus.scope.results.notices


def _side_by_side(money: Money, worlds: pd.DataFrame, names: list[str]) -> Html:
    rows, per = worlds.head(_WORLDS), worlds["per"].iloc[0]
    columns = {
        "Under": [describe(row, names) for _, row in rows.iterrows()],
        f"Cost per {per}": map(money, rows["cost"]),
        "Mean price per MWh": map(money.price, rows["price"]),
        "At hull prices": map(money.price, rows["price_hull"]),
        "Congestion rent": map(money, rows["rent"]),
        "Not served, MWh": map(number, rows["unserved"]),
    }
    more = f"The first {_WORLDS} of {len(worlds):,}." if len(worlds) > _WORLDS else None
    return card("The same grid under each assumption", more, table(columns))
