"""Cost, losses, units on and price along each axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from runner.analysis.groups import ratio
from runner.analysis.query import text_of
from runner.reporting.focus import Focus, describe, spoken
from runner.reporting.markup import Html
from runner.reporting.page import Page
from runner.reporting.style import RED, SERIES, Figure, figure, plain, titled

_MEASURES = {
    "cost": ("Cost, {} per hour", ",.0f"),
    "loss_mw": ("Losses, MW", ",.1f"),
    "units_on": ("Units on", "d"),
    "price": ("Price, {} per MWh", ",.2f"),
}
_FEW = 12  # points along an axis that fit a narrow figure


def along_axes(page: Page, focus: Focus) -> list[Html | None]:
    clock = focus.clock
    axes = [clock] * bool(clock)
    axes += [[name] for name in focus.varying if name not in (*clock, "project")]
    cards = []
    for names in axes:
        lines = _lines(focus, names)
        rows = focus.frame[focus.along([*names, *lines])]
        if focus.solved[rows.index].sum() < 2:
            continue
        note = focus.held(*names, *lines)
        if (rows["status"] == "shortfall").any():
            note += "A cross marks a shortfall, whose cost is for less than the whole load."
        title = "By " + ("hour" if names is clock else spoken(names[0]))
        rows = rows.assign(price=ratio(rows["load_payment"], rows["load_mw"]))
        rows["price"] = rows["price"].mask(rows["status"] == "shortfall")
        views = _views(rows, names, focus.project) if lines == ["project"] else [("", rows, lines)]
        money = page.money.currency
        figures = [(name, _figure(one, names, apart, money)) for name, one, apart in views]
        cards.append(page.chart(title, note, figures))
    return cards


def _views(
    rows: pd.DataFrame, names: Sequence[str], own: str
) -> list[tuple[str, pd.DataFrame, list[str]]]:
    """One grid's values, and the others' differences from them, which would hide under its line."""
    base, measures = rows[rows["project"] == own], list(_MEASURES)
    others = rows[rows["project"] != own].merge(
        base[[*names, *measures]], on=list(names), suffixes=("", "_base")
    )
    changes = others.assign(**{one: others[one] - others[f"{one}_base"] for one in measures})
    views = [(f"the {own} grid", base, []), ("the change with each project", changes, ["project"])]
    return [view for view in views if len(view[1])]


def _lines(focus: Focus, names: Sequence[str]) -> list[str]:
    """A second column, with few enough values for each to have a line."""
    others = (name for name in focus.varying if name not in names)
    return [name for name in others if focus.frame[name].nunique() <= len(SERIES)][:1]


def _figure(
    rows: pd.DataFrame, names: Sequence[str], lines: Sequence[str], currency: str
) -> Figure:
    numeric = len(names) == 1 and rows[names[0]].dtype.kind in "if" and rows[names[0]].notna().all()
    joined = numeric or "outage" not in names
    axis = titled(", ".join(map(spoken, names)))
    if numeric:
        rows = rows.assign(x=rows[names[0]].astype(float))
        if rows["x"].max() >= 100 * rows["x"].min() > 0 and rows[names[0]].dtype.kind == "f":
            axis |= {"type": "log", "dtick": 1}
    else:
        texts = (" ".join(map(text_of, row)) for row in rows[list(names)].to_numpy())
        rows = rows.assign(x=[plain(text) for text in texts])
        axis |= {"type": "category", "nticks": 10, "showgrid": False}
    points = rows["x"].nunique()
    wide = points > (_FEW if numeric else _FEW // 3)
    if not joined:
        dearest = rows.sort_values("cost", ascending=False)["x"].drop_duplicates()
        axis |= {"categoryarray": dearest.tolist(), **titled("outage, dearest first")}
        axis |= {"dtick": 1} if points <= 30 else {"showticklabels": False}
    data = []
    series = [one for _, one in rows.groupby(list(lines) or "case", sort=False, dropna=False)]
    for colour, one in zip(SERIES, series, strict=False):
        mode = "markers" if not joined else "lines+markers" if points <= 4 * _FEW else "lines"
        name = plain(describe(one.iloc[0], lines))
        data += _traces(one.sort_values("x") if numeric else one, name, colour, mode)
    return figure(
        data, 520 if wide else 310, **_layout(axis, wide, rows, currency), showlegend=bool(lines)
    )


def _traces(rows: pd.DataFrame, name: str, colour: str, mode: str) -> list[dict[str, Any]]:
    short, traces = rows[rows["status"] == "shortfall"], []
    for at, (column, (_, spec)) in enumerate(_MEASURES.items()):
        shared = {
            "xaxis": f"x{at + 1 if at else ''}",
            "yaxis": f"y{at + 1 if at else ''}",
            "legendgroup": name,
            "hovertemplate": f"%{{x}}: %{{y:{spec}}}",
        }
        line = {"mode": mode, "line": {"color": colour, "width": 1.8}, "marker": {"size": 5}}
        points = {"x": rows["x"], "y": rows[column].astype(float)}
        traces.append(shared | line | points | {"name": name, "showlegend": not at})
        if len(short):
            cross = {"mode": "markers", "marker": {"symbol": "x", "color": RED, "size": 9}}
            points = {"x": short["x"], "y": short[column].astype(float)}
            traces.append(shared | cross | points | {"name": "shortfall", "showlegend": False})
    return traces


def _layout(axis: dict[str, Any], wide: bool, rows: pd.DataFrame, currency: str) -> dict[str, Any]:
    shape = {"rows": 2, "columns": 2, "xgap": 0.16} if wide else {"rows": 1, "columns": 4}
    layout = {"grid": {"pattern": "independent", "xgap": 0.3, "ygap": 0.3, **shape}}
    for at, (column, (title, _)) in enumerate(_MEASURES.items()):
        whole = {"dtick": 1} if column == "units_on" and rows[column].std() < 2 else {}
        layout[f"xaxis{at + 1 if at else ''}"] = axis
        layout[f"yaxis{at + 1 if at else ''}"] = titled(title.format(currency), **whole)
    return layout
