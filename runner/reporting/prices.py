"""Prices: on the map, by bus, and in their parts; and the limits behind them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from runner.analysis.congestion import AFTER, LIMITS, binding, congestion
from runner.analysis.prices import PARTS
from runner.analysis.prices import prices as mean_prices
from runner.reporting import style
from runner.reporting.focus import Focus
from runner.reporting.markup import Html, badge, card, number, table, tag
from runner.reporting.network import Network
from runner.reporting.page import Page
from runner.reporting.price_changes import duration_curve, with_projects
from runner.reporting.style import Figure, figure, plain, titled
from runner.reporting.words import Money
from runner.study import BASE

_PARTS = {"lmp_loss": style.BLUE, "lmp_congestion": style.ORANGE, "lmp_voltage": style.PURPLE}
_MANY = 300  # buses, past which they are no longer told apart along an axis
_LIMITS = 12  # rows in the table
_LABELS, _CANDIDATES = 5, 10  # on the map


def prices(page: Page, focus: Focus, network: Network) -> list[Html | None]:
    views = [at for at in focus.views if focus.buses[at]["lmp"].notna().any()]
    if not views:
        return []
    chunks = binding(focus.scope, "branch", focus.frame.index.isin(views))
    bound = [pd.DataFrame(chunk) for chunk in chunks]
    groups = focus.over_time(include_shortfall=False)
    limits = {
        limit: congestion(groups, limit, {}, "rent", None).dropna(subset="binding")
        for limit in LIMITS
    }
    maps = []
    if groups.used.sum() > 1:
        means = mean_prices(groups, ["bus"], {}).rename(columns={"load_mw": "pd_mw"})
        maps.append(
            (
                "the mean of all hours",
                _map(page, focus, network, focus.anchor, means, limits["branch"]),
            )
        )
    for at in views:
        tight = pd.concat([rows[rows["at"] == at] for rows in bound]) if bound else pd.DataFrame()
        maps.append((focus.label(at), _map(page, focus, network, at, focus.buses[at], tight)))
    split = [at for at in views if focus.buses[at][list(PARTS)].notna().any(axis=None)]
    parts = [(focus.label(at), _parts(page, network, focus.buses[at])) for at in split]
    orders = [("by bus number", False), ("each from dearest to cheapest", True)]
    orders = orders[::-1] if len(focus.case.buses) > _MANY else orders
    levels = [(name, _levels(page, focus, network, ranked)) for name, ranked in orders]
    held, count = focus.held(*focus.spans), (focus.along(focus.spans) & focus.solved).sum()
    some = f"Shown: {len(focus.levels)} of {count:,}." if count > len(focus.levels) else ""
    note = f"{held}Larger buses have more load, and outlying prices take the end colours. "
    note += "Black labels give the rent of the most congested branches. "
    beside = network.is_tall or len(focus.case.buses) <= _MANY
    return [
        duration_curve(page, focus),
        page.chart(
            "Prices on the network", note + network.source, maps, "wide" if beside else None
        ),
        card(
            "Most congested",
            *_limits(page.money, focus, network, limits, bool(groups.used.any())),
            width="narrow" if beside else None,
        ),
        with_projects(page, focus, network),
        page.chart("LMP by bus at each load level", held + some, levels),
        page.chart(
            "What makes each price",
            f"{held}Each bus's LMP less the energy part, which is the same across an island.",
            parts,
        ),
    ]


def _map(
    page: Page, focus: Focus, network: Network, at: int, buses: pd.DataFrame, tight: pd.DataFrame
) -> Figure:
    buses = buses.dropna(subset="lmp").sort_values("pd_mw", ascending=False)
    data = network.grid(focus.built(at))
    if len(tight):
        ends = tight["from_bus"], tight["to_bus"]
        data += network.lines("congested branch", *ends, color=style.INK, width=3.5)
    is_base = focus.frame["project"].iloc[at] == BASE
    marks, labels = network.proposals(list(network.candidates)[: _CANDIDATES * is_base])
    data += marks
    worst = (
        tight.groupby(["from_bus", "to_bus"], as_index=False)["rent"]
        .sum()
        .nlargest(_LABELS, "rent")
        if len(tight)
        else tight
    )
    for row in worst.itertuples():
        text = f"{row.from_bus}–{row.to_bus}: {page.money(row.rent)}/h"
        labels.append(
            network.note(
                network.middle([row.from_bus], [row.to_bus]),
                text,
                style.INK,
                1 + len(labels) % 2 * 0.6,
            )
        )
    load = np.sqrt(buses["pd_mw"].clip(lower=0) / max(buses["pd_mw"].max(), 1e-9))
    low, high = _colour_range(buses["lmp"])
    marker = {
        "size": network.dot * (0.7 + 1.0 * load),
        "opacity": 1,
        "color": buses["lmp"],
        "cmin": low,
        "cmax": high,
        "colorscale": style.scale(style.PRICE_SCALE),
        "colorbar": style.colour_bar(plain(f"LMP, {page.money.per('MWh')}")),
        "line": {"color": "white", "width": network.dot / 14},
    }
    data.append(
        network.at(buses["bus"])
        | {
            "mode": "markers",
            "marker": marker,
            "showlegend": False,
            "text": network.label(buses["bus"]),
            "customdata": buses["pd_mw"],
            "hovertemplate": "Bus %{text}<br><b>%{marker.color:,.2f}</b> per MWh<br>"
            "%{customdata:,.1f} MW of load<extra></extra>",
        }
    )
    if len(buses) <= 40:
        data[-1] |= {"mode": "markers+text", "textposition": "top center"}
    return network.figure(
        data + ([_flags(network, tight)] if len(tight) else []), annotations=labels
    )


def _colour_range(prices: pd.Series) -> tuple[float, float]:
    """A few extreme buses must not wash out the rest, nor rounding pass for a spread."""
    low, high = prices.quantile([0.05, 0.95])
    reach = (high - low) / 3
    low, high = max(prices.min(), low - reach), min(prices.max(), high + reach)
    margin = max(0.0, 0.01 * max(abs(low), abs(high), 0.01) - (high - low)) / 2
    return low - margin, high + margin


def _flags(network: Network, tight: pd.DataFrame) -> dict[str, Any]:
    ends = tight["from_bus"], tight["to_bus"]
    after = [
        f"<br>on the loss of {plain(name)}" * bool(name)
        for name in tight.get(AFTER, [""] * len(tight))
    ]
    names = zip(tight["branch"], *map(network.label, ends), after, strict=True)
    return network.middle(*ends) | {
        "mode": "markers",
        "marker": {"symbol": "diamond", "size": 8, "color": "white", "line": {"width": 2}},
        "showlegend": False,
        "text": [f"Branch {branch}: {start} – {end}{lost}" for branch, start, end, lost in names],
        "customdata": tight[["shadow_price", "rent"]].to_numpy(),
        "hovertemplate": "%{text}<br>shadow price %{customdata[0]:,.2f}<br>"
        "rent %{customdata[1]:,.0f} per hour<extra></extra>",
    }


def _limits(
    money: Money, focus: Focus, network: Network, found: dict[str, pd.DataFrame], is_served: bool
) -> tuple[str, Html | None]:
    rows = [row | {"kind": kind} for kind, one in found.items() for row in one.to_dict("records")]
    held = focus.held(*focus.scope.time_axes)
    if not is_served:
        return held + "Slack sets the prices in every scenario, so no limit is ranked.", None
    if not rows:
        return held + "No branch, interface or DC line is at its limit.", None
    rows.sort(key=lambda row: -row["rent"])
    more = f" {len(rows) - _LIMITS:,} more bind." * (len(rows) > _LIMITS)
    rows = rows[:_LIMITS]

    def name(row: dict[str, Any]) -> str:
        if row["kind"] == "interface":
            return f"Interface {row['interface']}"
        ends = network.names[network.rows([row["from_bus"], row["to_bus"]])]
        kind = "DC line" if row["kind"] == "dcline" else "branch"
        lost = f", on the loss of {row[AFTER]}" if row.get(AFTER) else ""
        small = tag("small", f"{kind} {row[row['kind']]}{lost}")
        few = badge("a few hours") if row["knife_edge"] else None
        return tag("span", f"{ends[0]} – {ends[1]} ", small, " ", few)

    columns = {
        "Limit": map(name, rows),
        "Binds": [number(row["binding"], ".0%") for row in rows],
        "Shadow price": [money.price(row["shadow_price"]) for row in rows],
        "Rent per hour": [money(row["rent"]) for row in rows],
    }
    note = "Rent is the mean over all hours; the shadow price, over those in which the limit binds."
    return held + note + more, table(columns)


def _levels(page: Page, focus: Focus, network: Network, ranked: bool) -> Figure:
    steps = np.linspace(0, 1, len(focus.levels)).tolist()
    colours = sample_colorscale(style.scale(("#b2182b", "#e89a3c", "#4aa88c", "#2c4f9e")), steps)
    data = []
    for at, colour in zip(focus.levels, colours, strict=True):
        buses = focus.buses[at].sort_values("lmp", ascending=False) if ranked else focus.buses[at]
        slack = focus.served.any() and not focus.served[at]
        data.append(
            _by_bus(network, buses, buses["lmp"], plain(focus.label(at)))
            | {
                "mode": "lines" if len(buses) > 100 else "lines+markers",
                "line": {"color": colour, "width": 2 if ranked else 1.3},
                "marker": {"size": 4},
                "visible": "legendonly" if slack else True,  # or its prices flatten the rest
            }
        )
    across = (
        titled("buses, counted from the dearest")
        if ranked
        else _bus_axis(focus.buses[focus.anchor], "bus")
    )
    return figure(
        data, 380, xaxis=across, yaxis=titled(f"LMP, {page.money.per('MWh')}"), showlegend=True
    )


def _parts(page: Page, network: Network, buses: pd.DataFrame) -> Figure:
    buses = buses.dropna(subset="lmp").sort_values("lmp", ascending=False)
    many, data = len(buses) > _MANY, []
    for column, colour in _PARTS.items():
        dots = {"mode": "markers", "marker": {"color": colour, "size": 3}}
        shape = dots if many else {"type": "bar", "marker": {"color": colour}}
        data.append(_by_bus(network, buses, buses[column], column.removeprefix("lmp_")) | shape)
    total = _by_bus(network, buses, buses["lmp"] - buses["lmp_energy"], "all three")
    data.append(total | {"mode": "lines", "line": {"color": style.INK, "width": 1.5}})
    energy = " to ".join(
        dict.fromkeys(f"{one:,.2f}" for one in buses["lmp_energy"].agg(["min", "max"]))
    )
    across = _bus_axis(buses, "bus, from dearest to cheapest")
    legend = {"itemsizing": "constant" if many else "trace"}
    if many:
        across = titled("buses, counted from the dearest", showgrid=False, zeroline=False)
    upward = titled(f"{page.money.per('MWh')}, beyond energy at {energy}")
    return figure(
        data, 360, xaxis=across, yaxis=upward, barmode="relative", bargap=0.15, legend=legend
    )


def _by_bus(network: Network, buses: pd.DataFrame, values: pd.Series, name: str) -> dict[str, Any]:
    return {
        "x0": 1,
        "y": values,
        "name": name,
        "hovertext": network.label(buses["bus"]),
        "hovertemplate": "Bus %{hovertext}: %{y:,.2f}",
    }


def _bus_axis(buses: pd.DataFrame, title: str) -> dict[str, Any]:
    at = np.arange(0, len(buses), -(-len(buses) // 24) or 1)
    numbers = buses["bus"].to_numpy()[at].astype(str)
    return titled(title, tickvals=at + 1, ticktext=numbers, showgrid=False, zeroline=False)
