"""Where the energy comes from: the dispatch stack, and what a project does to it."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from runner.analysis.energy import NO_FUEL, balance
from runner.analysis.groups import Groups
from runner.analysis.scope import ID
from runner.reporting import style
from runner.reporting.focus import Focus
from runner.reporting.markup import Html, card, number, table
from runner.reporting.page import Page
from runner.reporting.style import Figure, figure, plain, titled

_HOURS, _LAYERS, _PROJECTS = 336, 12, 8
_COLOURS = {
    "nuc": "#8e6bbf",
    "coal": "#5b5b5b",
    "lignite": "#7a5c3e",
    "gas": "#e58b3c",
    "ng": "#e58b3c",
    "oil": "#b23a3a",
    "hydro": "#3b7fc4",
    "wind": "#5dbb9c",
    "solar": "#f2cf4a",
    "storage": "#d877b5",
}


def energy(page: Page, focus: Focus) -> list[Html | None]:
    if not len(focus.case.generators):
        return []
    item = "fuel" if focus.case.generators.fuel.any() else "area"
    hours = focus.in_time(_HOURS)
    own, spilt = _stack(focus, hours, item)
    colours = _colours(own)
    views = [("the dispatch", _figure(focus, own, colours, hours, spilt))]
    for project, beside in list(focus.beside(hours).items())[:_PROJECTS]:
        other, _ = _stack(focus, list(beside.values()), item)
        change = other.set_axis(list(beside)).sub(own.loc[list(beside)], fill_value=0)
        views.append((f"the change with {project}", _figure(focus, change, colours, list(beside))))
    note = focus.held(*focus.spans)
    if len(hours) < (count := (focus.along(focus.spans) & focus.solved).sum()):
        note += f"Shown: {len(hours):,} of {count:,}, around the highest load. "
    if item == "area":
        note += "The case names no fuels, so the layers are areas."
    groups = focus.over_time(include_shortfall=True)
    held = focus.held(*focus.scope.time_axes)
    return [
        page.chart("Dispatch stack", note, views),
        _by_fuel(groups, held) if item == "fuel" else None,
        _by_area(groups, held) if len(np.unique(focus.case.buses.area)) > 1 else None,
    ]


def _stack(focus: Focus, hours: list[int], item: str) -> tuple[pd.DataFrame, pd.Series]:
    """Hours by layers, the steadiest first; and what is curtailed."""
    scope = focus.scope.only(focus.frame.index.isin(hours))
    rows = balance(Groups(scope, [ID], True), [item], {})
    rows["at"] = pd.Index(focus.frame[ID]).get_indexer(rows[ID])
    rows["mw"] = rows["generation_mw"] - rows["consumed_mw"]
    mw = rows.pivot(index="at", columns=item, values="mw").reindex(hours).fillna(0.0)
    mw = mw.loc[:, mw.abs().max() > 1e-3].rename(
        columns=lambda x: x if item == "fuel" else f"area {x}"
    )
    if len(small := mw.abs().sum().nlargest(len(mw.columns)).index[_LAYERS:]):
        mw = mw.drop(columns=small).assign(others=mw[small].sum(axis=1))
    order = (mw.std(ddof=0) / mw.mean().abs()).sort_values(kind="stable").index
    return mw[order], rows.groupby("at")["curtailed_mw"].sum().reindex(hours)


def _colours(mw: pd.DataFrame) -> dict[str, str]:
    spare, found = cycle(style.SERIES), dict[str, str]()
    for name in mw.columns:
        usual = [c for word, c in _COLOURS.items() if word in name.lower() and name != NO_FUEL]
        found[name] = usual[0] if usual and usual[0] not in found.values() else next(spare)
    return found


def _figure(
    focus: Focus,
    mw: pd.DataFrame,
    colours: dict[str, str],
    hours: list[int],
    spilt: pd.Series | None = None,
) -> Figure:
    """Bars, since a store's layer and a change can be below zero."""
    names = np.array([plain(focus.when(at)) for at in hours])
    bars: dict[str, Any] = {"type": "bar", "x": names, "hovertemplate": "%{x}: %{y:,.0f} MW"}
    data = [
        bars
        | {"y": mw[name], "name": plain(name), "marker": {"color": colours.get(name, style.GREEN)}}
        for name in [*(one for one in colours if one in mw), *mw.columns.difference(colours)]
    ]
    if spilt is not None and spilt.max() > 0.5:
        hatched = {"color": "#dfe4e9", "pattern": {"shape": "/", "fgcolor": style.GREY}}
        data.append(bars | {"y": spilt, "name": "curtailed", "marker": hatched})
    across = {"type": "category", "nticks": 8, "showgrid": False}
    layout = {"barmode": "relative", "bargap": 0 if len(hours) > 12 else 0.3, "showlegend": True}
    return figure(data, 380, xaxis=across, yaxis=titled("MW"), **layout)


def _by_fuel(groups: Groups, held: str) -> Html:
    rows = balance(groups, ["fuel"], {})
    rows = rows[rows["capacity_mw"] > 0]
    columns = {
        "Fuel": rows["fuel"],
        "Mean output, MW": map(number, rows["generation_mw"]),
        "Share": [number(one, ".1%") for one in rows["share"]],
        "Capacity factor": [number(one, ".0%") for one in rows["capacity_factor"]],
        "Curtailed, MW": map(number, rows["curtailed_mw"]),
    }
    return card("Generation by fuel", held, table(columns), width="half")


def _by_area(groups: Groups, held: str) -> Html:
    rows = balance(groups, ["area"], {})
    columns: dict[str, Any] = {"Area": rows["area"]}
    for name in ("generation", "load", "export", "import"):
        columns[f"Mean {name}, MW"] = map(number, rows[f"{name}_mw"])
    return card("Interchange", held, table(columns), width="half")
