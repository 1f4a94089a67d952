"""Prices through time, and what each project does to them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from runner.analysis.groups import Groups
from runner.analysis.prices import prices
from runner.reporting import style
from runner.reporting.focus import Focus
from runner.reporting.markup import Html
from runner.reporting.network import Network
from runner.reporting.page import Page
from runner.reporting.style import Figure, figure, plain, titled

_PROJECTS = 10
_RULES = {"lmp": "LMPs", "lmp_hull": "hull prices"}
_FALL_TO_RISE = ("#2166ac", "#92c5de", "#f1f1f1", "#f4a582", "#b2182b")


def duration_curve(page: Page, focus: Focus) -> Html | None:
    rows = focus.frame[focus.along(focus.scope.time_axes) & focus.served]
    if len(rows := rows[rows["load_mw"] > 0]) < 2:
        return None
    hours, data = rows["hours"].fillna(1.0).clip(lower=1e-9), []
    for column, name, line in (
        ("load_payment", "LMP", {"color": style.BLUE, "width": 2.2}),
        ("load_payment_hull", "hull price", {"color": style.ORANGE, "width": 1.4, "dash": "dot"}),
    ):
        price = (rows[column] / rows["load_mw"]).sort_values(ascending=False)
        steps = {
            "x": np.r_[0, 100 * hours[price.index].cumsum() / hours.sum()],
            "y": np.r_[price.iloc[0], price],
            "hovertemplate": "%{y:,.2f} or more for %{x:.1f}% of the time",
        }
        data.append(steps | {"name": name, "mode": "lines", "line": line | {"shape": "vh"}})
    axes = {
        "xaxis": titled("% of the time", range=[0, 100]),
        "yaxis": titled(page.money.per("MWh")),
    }
    note = focus.held(*focus.scope.time_axes) + "Each hour's mean price, weighted by load."
    return page.chart("Price-duration curve", note, figure(data, 320, showlegend=True, **axes))


def with_projects(page: Page, focus: Focus, network: Network) -> Html | None:
    scope, own = focus.scope, focus.project
    views = []
    for project in [name for name in network.candidates if name != own][:_PROJECTS]:
        both = focus.along([*scope.time_axes, "project"]) & focus.frame["project"].isin(
            [own, project]
        )
        groups = Groups(scope.only(both), [], False, same_hours=True)
        if groups.is_empty.any() or len(groups.heads) < 2:
            continue
        rows = prices(groups, ["bus"], {}).set_index("bus")
        before, after = (rows.loc[rows["project"] == one, list(_RULES)] for one in (own, project))
        for column, rule in _RULES.items():
            change = (after[column] - before[column]).dropna()
            views.append((f"{project}, at {rule}", _map(page, network, project, change)))
    note = (
        f"{focus.held(*scope.time_axes, 'project')}Each bus's mean price with the project, "
        "less that without, over the same hours. A change that hull prices do not show may be due "
        "to the choice among commitments of almost the same cost."
    )
    return page.chart("The change in prices with a project", note, views)


def _map(page: Page, network: Network, project: str, change: pd.Series) -> Figure:
    reach = max(change.abs().quantile(0.95), 0.01)
    marker = {
        "size": 1.1 * network.dot,
        "opacity": 1,
        "color": change,
        "cmin": -reach,
        "cmax": reach,
        "colorscale": style.scale(_FALL_TO_RISE),
        "colorbar": style.colour_bar(plain(f"change, {page.money.per('MWh')}")),
        "line": {"color": style.GREY, "width": network.dot / 25},
    }
    buses = network.at(change.index) | {
        "mode": "markers",
        "marker": marker,
        "showlegend": False,
        "text": network.label(change.index),
        "hovertemplate": "Bus %{text}<br><b>%{marker.color:+,.2f}</b> per MWh<extra></extra>",
    }
    marks, labels = network.proposals([project])
    return network.figure([*network.grid(network.case), *marks, buses], annotations=labels)
