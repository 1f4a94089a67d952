"""The projects in charts: saving against cost, its course over the years, and who gains."""

from __future__ import annotations

from collections.abc import Iterable
from textwrap import wrap
from typing import Any

import pandas as pd

from runner.analysis.groups import codes
from runner.analysis.ranges import UNSURE
from runner.reporting import style
from runner.reporting.markup import Html
from runner.reporting.page import Page
from runner.reporting.ranking import Ranking
from runner.reporting.style import Figure, figure, plain, titled

_HATCH = {"fillmode": "overlay", "fgcolor": "white", "fgopacity": 1}
_PROJECTS, _WORLDS, _VIEWS = 25, 6, 40
_COLOURS = ("#6aa5d8", "#f2b05e", "#7cc4a0", "#b59ad3", "#d9c86a", "#a9b3bd")  # pale, for whiskers


def projects(page: Page, ranking: Ranking | None) -> list[Html | None]:
    if ranking is None:
        return []
    ranked = ranking.rows
    charted = ranked[ranking.world < _WORLDS]
    note = (
        "Bars are production cost saved, and whiskers its range from the bounds of the solves. "
        "A hatched bar's range includes zero. Benefits of projects do not add up."
    )
    if len(charted) < len(ranked) or ranked["project"].nunique() > _PROJECTS:
        note += f" Shown: at most {_PROJECTS} projects, under {_WORLDS} assumptions."
    if (ranked["bound_kind"] == "estimate").any():
        note += " Ranges are estimates, not proven."
    if ranked["unserved_value_per_year"].isna().any():
        note += " Some projects also change the load served, which this chart does not value."
    if ranked["rank"].isna().any():
        note += " Bars of projects with no rank rest on only some of the hours."
    drawn = [("", _ranking(ranking, charted))] if charted["benefit_per_year"].notna().any() else []
    return [
        page.chart("Saving against cost, per year", note, drawn),
        page.chart(
            "Saving in each study year", "As if the project were built by then.", _years(ranking)
        ),
        *ranking.tables(),
        page.chart(
            "Who gains, per hour",
            "Consumers gain by paying less at their LMPs, and producers by more profit. Whiskers "
            "show how far other commitments of almost the same cost are likely to move a gain, and "
            "a hatched bar's sign is unsure. "
            "Diamonds are the gains at hull prices, which do not depend on the commitment.",
            _gains(ranking),
        ),
    ]


def _ranking(ranking: Ranking, ranked: pd.DataFrame) -> Figure:
    first = ranked.drop_duplicates("project").head(_PROJECTS)
    shown = ranked[ranked["project"].isin(first["project"])]
    worlds = [rows for _, rows in shown.groupby(codes(shown, ["case", *ranking.differing]))]
    data: list[dict[str, Any]] = []
    for rows, colour in zip(worlds, _COLOURS, strict=False):
        saved = rows["benefit_per_year"]
        low, high = (rows[end] * rows["hours_per_year"] for end in ("benefit_low", "benefit_high"))
        hatching = ["/" if unsure else "" for unsure in rows["includes_zero"].fillna(False)]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": plain(ranking.under(rows.iloc[0])) or "production cost saved",
                "y": _wrapped(rows["project"]),
                "x": saved,
                "error_x": _whiskers(low, saved, high),
                "marker": {"color": colour, "pattern": {"shape": hatching, **_HATCH}},
                "customdata": list(zip(low, high, strict=True)),
                "hovertemplate": "%{x:.3s}<br>%{customdata[0]:.3s} to %{customdata[1]:.3s}",
            }
        )
    valued = shown[shown["unserved_value_per_year"].abs() > 0]
    data += [_with_unserved(ranking, valued)] if len(valued) else []
    names = _wrapped(first["project"])
    if first["annual_cost"].notna().any():
        mark = {"symbol": "diamond", "size": 12, "color": style.RED}
        cost = {"x": first["annual_cost"], "y": names, "hovertemplate": "%{y}: %{x:,.0f}"}
        outline = {"line": {"color": "white", "width": 1.5}}
        data.append(cost | {"name": "annual cost", "mode": "markers", "marker": mark | outline})
    order = {"type": "category", "categoryarray": names, "autorange": "reversed"}
    height = 100 + len(names) * (22 + 14 * len(worlds))
    upward = order | {"tickfont": {"size": 13, "color": style.INK}, "showgrid": False}
    return figure(
        data,
        height,
        xaxis=titled(ranking.money.per("year")),
        yaxis=upward,
        showlegend=True,
        bargap=0.3,
    )


def _with_unserved(ranking: Ranking, rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "name": "with unserved energy valued",
        "mode": "markers",
        "marker": {"symbol": "circle-open", "size": 11, "color": style.INK},
        "x": rows["benefit_per_year"] + rows["unserved_value_per_year"],
        "y": _wrapped(rows["project"]),
        "text": [plain(ranking.under(row)) for _, row in rows.iterrows()],
        "hovertemplate": "%{x:,.0f} %{text}",
    }


def _wrapped(names: Iterable[str]) -> list[str]:
    return ["<br>".join(map(plain, wrap(name, 36, drop_whitespace=False))) for name in names]


def _whiskers(low: pd.Series, value: pd.Series, high: pd.Series) -> dict[str, Any]:
    ends = {"array": high - value, "arrayminus": value - low, "symmetric": False}
    return ends | {"color": style.INK, "thickness": 1.3, "width": 4}


def _years(ranking: Ranking) -> list[tuple[str, Figure]]:
    if "year" not in ranking.pairs or ranking.pairs["year"].nunique() < 2:
        return []
    rows, views = ranking.by("year").dropna(subset="year").sort_values("year"), []
    best = ranking.rows["project"].unique()[: len(style.SERIES)]
    for _, world in list(rows.groupby(codes(rows, ["case", *ranking.differing])))[:_VIEWS]:
        data = [
            {"x": own["year"].astype(int), "y": own["benefit_per_year"], "name": plain(name)}
            | {"mode": "lines+markers", "hovertemplate": "%{x}: %{y:.3s}"}
            for name in best
            if len(own := world[world["project"] == name])
        ]
        across, upward = (
            {"tickvals": sorted(set(map(int, world["year"])))},
            titled(ranking.money.per("year")),
        )
        views.append(
            (
                ranking.under(world.iloc[0]),
                figure(data, 300, xaxis=across, yaxis=upward, showlegend=True),
            )
        )
    return views


def _gains(ranking: Ranking) -> list[tuple[str, Figure]]:
    gains, views = ranking.by("area").dropna(subset="net_gain"), []
    for at in range(min(len(ranking.rows), _VIEWS)):
        row = ranking.rows.iloc[[at]]
        if len(areas := gains.merge(row[["project", *ranking.differing]])):
            name = ", ".join(filter(None, [row["project"].iloc[0], ranking.under(row.iloc[0])]))
            views.append((name, _gains_figure(ranking, areas)))
    return views


def _gains_figure(ranking: Ranking, areas: pd.DataFrame) -> Figure:
    data: list[dict[str, Any]] = []
    for who, colour in zip(("consumer", "producer"), _COLOURS, strict=False):
        gain, low, high, hull = (
            areas[f"{who}_gain{end}"] for end in ("", "_low", "_high", "_hull")
        )
        each = {"x": [f"area {area}" for area in areas["area"]], "offsetgroup": who}
        hatching = ["/" if sign == UNSURE else "" for sign in areas[f"{who}_sign"]]
        bar = {"type": "bar", "name": f"{who}s", "y": gain, "error_y": _whiskers(low, gain, high)}
        bar["marker"] = {"color": colour, "pattern": {"shape": hatching, **_HATCH}}
        said = {"customdata": areas[f"{who}_sign"], "hovertemplate": "%{y:+.3s}: %{customdata}"}
        mark = {
            "symbol": "diamond",
            "size": 10,
            "color": style.RED,
            "line": {"color": "white", "width": 1},
        }
        dots = {"name": "at hull prices", "mode": "markers", "y": hull, "marker": mark}
        dots |= {"showlegend": who == "producer", "hovertemplate": "%{y:+.3s}"}
        data += [each | bar | said, each | dots]
    upward = titled(f"gain, {ranking.money.per('hour')}")
    return figure(data, 320, yaxis=upward, bargap=0.4, scattermode="group", scattergap=0.4)
