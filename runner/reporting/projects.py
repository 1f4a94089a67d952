"""The projects: ranked, with their ranges, their effects and who gains."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from textwrap import wrap
from typing import Any

import pandas as pd

from runner.analysis.benefits import assess
from runner.analysis.groups import codes
from runner.analysis.scope import Scope
from runner.reporting import style
from runner.reporting.focus import describe
from runner.reporting.markup import Html, badge, card, number, remarks, table, tag
from runner.reporting.page import Page
from runner.reporting.style import Figure, figure, plain, titled

_PROJECTS, _WORLDS = 25, 6  # in the chart
_ROWS, _VIEWS = 200, 40
_COLOURS = ("#6aa5d8", "#f2b05e", "#7cc4a0", "#b59ad3", "#d9c86a", "#a9b3bd")  # pale, for whiskers


def projects(
    page: Page, scope: Scope, pairs: pd.DataFrame, voll: float | None, hours_per_year: float | None
) -> list[Html | None]:
    if pairs.empty:
        return []
    ranked = assess(scope, pairs, (), voll, hours_per_year)
    notices = ranked.attrs.pop("notices")
    apart = ["method", *(name for name in scope.alternatives if name in scope.results.axes)]
    differing = [name for name in apart if ranked[name].nunique(dropna=False) > 1]
    world = codes(ranked, apart)
    if world.max() >= _WORLDS or ranked["project"].nunique() > _PROJECTS or len(ranked) > _ROWS:
        notices.append(
            f"the chart shows at most {_PROJECTS} projects at {_WORLDS} sensitivities, and the "
            f"tables {_ROWS} rows: oaopf expansion has them all"
        )
    rows, charted = ranked.head(_ROWS), ranked[world < _WORLDS]
    method = f"By {ranked['method'][0].upper()}. " * ("method" not in differing)
    note = (
        f"{method}Bars are production cost saved, and whiskers its range from the bounds of the "
        "solves. A hatched bar's range includes zero. Benefits of projects do not add up."
    )
    if (ranked["bound_kind"] == "estimate").any():
        note += " Ranges are estimates, not proven."
    if (ranked["verdict"] == "needs voll").any():
        note += " Some projects also change the load served, which this chart does not value."
    if ranked["rank"].isna().any():
        note += " Bars of projects with no rank rest on only some of the hours."
    drawn = (
        [("", _ranking(charted, differing))] if charted["benefit_per_year"].notna().any() else []
    )
    gains = assess(scope, pairs, ["area"]).dropna(subset="net_gain")
    return [
        page.chart("Saving against cost, per year", note, drawn),
        card("Ranked by net benefit", None, _money(rows, differing), remarks(notices)),
        card("What each changes, per hour", None, _effects(rows, differing)),
        page.chart(
            "Who gains, per hour",
            "Consumers gain by paying less at their LMPs, and producers by more profit. What is "
            "left of the saving is the change in merchandising surplus.",
            _gains(rows, gains, differing),
        ),
    ]


def _world(row: pd.Series, names: Sequence[str]) -> str:
    method = [row["method"].upper()] * ("method" in names)
    return ", ".join(filter(None, [*method, describe(row, [n for n in names if n != "method"])]))


def _ranking(ranked: pd.DataFrame, differing: Sequence[str]) -> Figure:
    first = ranked.drop_duplicates("project").head(_PROJECTS)
    shown = ranked[ranked["project"].isin(first["project"])]
    worlds = [rows for _, rows in shown.groupby(codes(shown, ["case", *differing]))]
    data: list[dict[str, Any]] = []
    for rows, colour in zip(worlds, _COLOURS, strict=False):
        saved = rows["benefit_per_year"]
        low, high = (rows[end] * rows["hours_per_year"] for end in ("benefit_low", "benefit_high"))
        whiskers = {"array": high - saved, "arrayminus": saved - low, "symmetric": False}
        hatching = ["/" if unsure else "" for unsure in rows["includes_zero"].fillna(False)]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": plain(_world(rows.iloc[0], differing)) or "production cost saved",
                "y": _wrapped(rows["project"]),
                "x": saved,
                "error_x": whiskers | {"color": style.INK, "thickness": 1.3, "width": 4},
                "marker": {"color": colour, "pattern": {"shape": hatching}},
                "customdata": list(zip(low, high, strict=True)),
                "hovertemplate": "%{x:,.0f}<br>%{customdata[0]:,.0f} to %{customdata[1]:,.0f}",
            }
        )
    valued = shown[shown["unserved_value_per_year"].abs() > 0]
    data += [_with_unserved(valued, differing)] if len(valued) else []
    names = _wrapped(first["project"])
    if first["annual_cost"].notna().any():
        mark = {"symbol": "diamond", "size": 12, "color": style.RED}
        cost = {"x": first["annual_cost"], "y": names, "hovertemplate": "%{y}: %{x:,.0f}"}
        outline = {"line": {"color": "white", "width": 1.5}}
        data.append(cost | {"name": "annual cost", "mode": "markers", "marker": mark | outline})
    order = {"type": "category", "categoryarray": names, "autorange": "reversed"}
    height = 100 + len(names) * (22 + 14 * len(worlds))
    upward = order | {"tickfont": {"size": 13, "color": style.INK}, "showgrid": False}
    return figure(data, height, xaxis=titled("per year"), yaxis=upward, showlegend=True, bargap=0.3)


def _with_unserved(rows: pd.DataFrame, differing: Sequence[str]) -> dict[str, Any]:
    return {
        "name": "with unserved energy valued",
        "mode": "markers",
        "marker": {"symbol": "circle-open", "size": 11, "color": style.INK},
        "x": rows["benefit_per_year"] + rows["unserved_value_per_year"],
        "y": _wrapped(rows["project"]),
        "text": [plain(_world(row, differing)) for _, row in rows.iterrows()],
        "hovertemplate": "%{x:,.0f} %{text}",
    }


def _wrapped(names: Iterable[str]) -> list[str]:
    return ["<br>".join(map(plain, wrap(name, 36, drop_whitespace=False))) for name in names]


def _names(rows: pd.DataFrame, differing: Sequence[str]) -> dict[str, Iterable[object]]:
    worlds = {"Under": [_world(row, differing) for _, row in rows.iterrows()]} if differing else {}
    return {**worlds, "Project": rows["project"]}


def _money(rows: pd.DataFrame, differing: Sequence[str]) -> Html:
    verdicts = (
        tag("span", badge(verdict), " ", badge("saving may be zero") if unsure else None)
        for verdict, unsure in zip(
            rows["verdict"], rows["includes_zero"].fillna(False), strict=True
        )
    )
    columns = _names(rows, differing) | {"Verdict": verdicts}
    texts = len(columns)
    columns["Saved per year"] = map(number, rows["benefit_per_year"])
    if (rows["unserved_avoided_mwh"].abs() > 0.01).any():
        columns["Unserved avoided, MWh"] = map(number, rows["unserved_avoided_mwh"])
        columns["Its value"] = map(number, rows["unserved_value_per_year"])
    for name, title in (
        ("overload_relieved_mva", "Overload relieved, MVA"),
        ("reserve_shortage_avoided_mw", "Reserve shortage avoided, MW"),
    ):
        if (rows[name].abs() > 0.005).any():
            columns[title] = [number(one, "z,.1f") for one in rows[name]]
    if rows["annual_cost"].notna().any():
        columns["Annual cost"] = map(number, rows["annual_cost"])
        columns["Net benefit"] = map(number, rows["net_benefit"])
        columns["Its range"] = _ranges(rows["net_benefit_low"], rows["net_benefit_high"], "z,.0f")
        columns["Benefit / cost"] = [number(one, "z,.2f") for one in rows["benefit_cost_ratio"]]
    if rows["npv"].notna().any():
        columns["Net present value"] = map(number, rows["npv"])
    return table(columns, texts)


def _effects(rows: pd.DataFrame, differing: Sequence[str]) -> Html:
    columns = _names(rows, differing)
    texts = len(columns)
    spec = "z,.0f" if rows["benefit_per_hour"].abs().max() >= 100 else "z,.2f"
    columns["Cost saved"] = [number(one, spec) for one in rows["benefit_per_hour"]]
    columns["Its range"] = _ranges(rows["benefit_low"], rows["benefit_high"], spec)
    columns["Losses, MW"] = [number(one, "+z,.1f") for one in rows["loss_change_mw"]]
    for title in ("Congestion rent", "Load payment", "Uplift"):
        change = rows[title.lower().replace(" ", "_") + "_change"]
        columns[title] = [number(one, "+" + spec) for one in change]
    return table(columns, texts)


def _ranges(low: pd.Series, high: pd.Series, spec: str) -> list[str]:
    ends = zip(low, high, strict=True)
    return ["–" if pd.isna(a + b) else f"{a:{spec}} to {b:{spec}}" for a, b in ends]


def _gains(
    ranked: pd.DataFrame, gains: pd.DataFrame, differing: Sequence[str]
) -> list[tuple[str, Figure]]:
    views, keys = [], ["project", *differing]
    for at in range(min(len(ranked), _VIEWS)):
        row, areas = ranked.iloc[at], gains.merge(ranked.iloc[[at]][keys])
        if areas.empty:
            continue
        each = {"x": [f"area {area}" for area in areas["area"]], "hovertemplate": "%{y:+,.0f}"}
        data = [
            each | {"type": "bar", "name": "consumers", "y": areas["consumer_gain"]},
            each | {"type": "bar", "name": "producers", "y": areas["producer_gain"]},
            each | {"name": "both", "y": areas["net_gain"], "mode": "markers"},
        ]
        data[-1]["marker"] = {"color": style.INK, "size": 9}
        name = ", ".join(filter(None, [row["project"], _world(row, differing)]))
        views.append((name, figure(data, 280, yaxis=titled("gain per hour"), bargap=0.4)))
    return views
