"""Which units run, where and when; and what they are owed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from runner.analysis.settlement import RULES, settlement
from runner.reporting import style
from runner.reporting.focus import Focus
from runner.reporting.markup import Html
from runner.reporting.network import Network
from runner.reporting.page import Page
from runner.reporting.style import Figure, figure, plain, titled
from runner.study.fleet import is_free, is_hydro, is_weather_driven
from runner.study.select import Finder

_UNITS, _HOURS = 40, 168  # rows and columns of the commitment chart
_OWED = 12  # units in the ranking of uplift
_RULES = {"lmp": ("LMP", style.BLUE, "#a9c8e6"), "hull": ("hull price", style.ORANGE, "#f6d3a3")}


def commitment(page: Page, focus: Focus, network: Network) -> list[Html | None]:
    hours = focus.in_time(_HOURS)
    hours = hours if len(hours) > 1 else focus.views
    columns = ["gen", "bus", "eligible", "on", "p_mw"]
    units = focus.rows("generators", columns, list({*hours, *focus.views}))
    if not any(rows["eligible"].any() for rows in units.values()):
        return []
    largest = max(rows.groupby("bus")["p_mw"].sum().abs().max() for rows in units.values())
    maps = [(focus.label(at), _map(focus, network, at, units[at], largest)) for at in focus.views]
    held = focus.held(*focus.spans)
    chosen, chart = _chart(focus, {at: units[at] for at in hours})
    return [
        page.chart("Where units run", f"{held}Area shows each bus's output.", maps, width="half"),
        page.chart("When thermal units run", held + chosen, chart, width="half"),
    ]


def _map(focus: Focus, network: Network, at: int, units: pd.DataFrame, largest: float) -> Figure:
    sites = units[units["eligible"]].groupby("bus")[["eligible", "on", "p_mw"]].sum()
    sites = sites.sort_values("p_mw", ascending=False)
    data = network.grid(focus.built(at))
    for name, keep, marker in (
        ("all units on", sites["on"] == sites["eligible"], {"color": style.BLUE}),
        ("some on", sites["on"].between(1, sites["eligible"] - 1), {"color": style.ORANGE}),
        (
            "all off",
            sites["on"] == 0,
            {"color": "white", "line": {"color": style.GREY, "width": 1.5}},
        ),
    ):
        if len(rows := sites[keep]):
            area = rows["p_mw"].abs() / max(largest, 1e-9)
            size = np.maximum((16 + 1.5 * network.dot) * np.sqrt(area), 6)
            data.append(
                network.at(rows.index)
                | {
                    "name": name,
                    "mode": "markers",
                    "marker": {"size": size, "opacity": 0.85, **marker},
                    "text": network.label(rows.index),
                    "customdata": rows[["on", "eligible", "p_mw"]].to_numpy(dtype=float),
                    "hovertemplate": "Bus %{text}<br>%{customdata[0]} of %{customdata[1]} units on"
                    "<br>%{customdata[2]:,.1f} MW<extra></extra>",
                }
            )
    return network.figure(data, legend={"itemsizing": "constant"})


def _chart(focus: Focus, units: dict[int, pd.DataFrame]) -> tuple[str, Figure]:
    rows = pd.concat(units.values())
    grid = focus.grid
    rows = rows[
        rows["gen"].isin(rows["gen"][rows["eligible"]]) & (rows["gen"] <= len(grid.generators))
    ]
    finder = Finder(grid)
    burns = ~(is_free(grid) | is_weather_driven(finder) | is_hydro(finder))
    is_thermal = (burns & (grid.generators.pmax_mw > 0))[rows["gen"] - 1]
    rows, kind = (rows[is_thermal], "thermal ") if is_thermal.any() else (rows, "")
    output = rows.assign(mw=rows["p_mw"].where(rows["on"])).pivot(index="gen", columns="at")["mw"]
    output = output.reindex(columns=list(units))
    size = pd.Series(grid.generators.pmax_mw[output.index - 1], output.index)
    size = size.where(np.isfinite(size), output.max(axis=1))
    on = output.notna().mean(axis=1)
    facts = pd.DataFrame({"switches": (on > 0) & (on < 1), "runs": on > 0, "size": size, "on": on})
    running = facts[facts["runs"]] if facts["runs"].any() else facts
    shown = running.sort_values(["switches", "size"], ascending=False).head(_UNITS)
    order = shown.sort_values(["on", "size"], ascending=False).index
    note = (
        f"In these scenarios {(on == 1).sum():,} {kind}units always run, "
        f"{facts['switches'].sum():,} switch and {(on == 0).sum():,} never run. Grey is off."
    )
    if len(running) > _UNITS:
        note += f" Shown: {_UNITS}, the largest that switch first."
    output = output.loc[order]
    loaded = 100 * output.div(size[order].where(size[order] > 0, np.inf), axis=0)
    cells = {
        "type": "heatmap",
        "x": [plain(focus.when(at) if focus.spans else focus.label(at)) for at in units],
        "y": _unit_names(focus, order),
        "z": loaded.to_numpy(),
        "customdata": output.to_numpy(),
        "zmin": 0,
        "zmax": 100,
        "xgap": int(len(units) <= 48),
        "ygap": 1,
        "colorscale": style.scale(("#b5d8f0", "#4a94cc", "#123f73")),
        "colorbar": style.colour_bar("output, % of maximum"),
        "hoverongaps": False,
        "hovertemplate": "%{y}<br>%{x}<br>%{customdata:,.1f} MW<extra></extra>",
    }
    axis = {"type": "category", "showgrid": False}
    names = axis | {"autorange": "reversed", "dtick": 1, "tickfont": {"size": 10}}
    height = max(min(580, 120 + 40 * len(order)), 100 + 13 * len(order))
    layout = {"xaxis": axis | {"nticks": 12}, "yaxis": names, "plot_bgcolor": "#eff1f3"}
    return note, figure([cells], height, margin={"t": 20}, **layout)


def _unit_names(focus: Focus, gens: pd.Index) -> list[str]:
    units = focus.grid.generators
    return [
        plain(
            f"{gen} {units.name[gen - 1]}"
            if units.name[gen - 1]
            else f"unit {gen} at bus {units.bus[gen - 1]}"
        )
        + plain(f" ({units.fuel[gen - 1]})") * bool(units.fuel[gen - 1])
        for gen in gens
    ]


def uplift(page: Page, focus: Focus) -> list[Html | None]:
    rows = focus.frame[focus.along(focus.spans) & focus.served]
    if not (rows[["uplift", "uplift_hull"]].abs().max(axis=1) > 1e-6 * rows["cost"].abs()).any():
        return []
    rows = rows.loc[[at for at in focus.in_time(24) if focus.served[at]]]
    groups = focus.over_time(include_shortfall=False)
    means = settlement(groups, [], {})
    rates = [
        f"{page.money.price(rate)} at the {_RULES[rule][0]}"
        for rule, rate in zip(means["rule"], means["uplift_per_mwh"], strict=True)
        if not np.isnan(rate)
    ]
    held = focus.held(*focus.scope.time_axes)
    mean = f"{held}Per MWh of load: {' and '.join(rates)}."
    owed = _owed(page, focus, settlement(groups, ["gen"], {}))
    return [
        page.chart("Uplift by pricing rule", mean, _by_rule(page, focus, rows), width="half"),
        page.chart("Units with the most uplift", f"{held}Mean over all hours.", owed, width="half"),
    ]


def _by_rule(page: Page, focus: Focus, rows: pd.DataFrame) -> Figure:
    names = [plain(focus.when(at)) for at in rows.index]
    data = []
    for rule, ending in RULES.items():
        title, strong, pale = _RULES[rule]
        whole = rows["make_whole" + ending]
        for part, values, base, colour in (
            ("make-whole", whole, 0, strong),
            ("other lost opportunity", rows["uplift" + ending] - whole, whole, pale),
        ):
            bar = {"type": "bar", "x": names, "y": values, "base": base, "offsetgroup": rule}
            text = {"customdata": values, "hovertemplate": "%{x}: %{customdata:,.2f}"}
            data.append(bar | text | {"name": f"{title}: {part}", "marker": {"color": colour}})
    return figure(
        data, 400, xaxis={"type": "category", "nticks": 12}, yaxis=titled(page.money.per("hour"))
    )


def _owed(page: Page, focus: Focus, rows: pd.DataFrame) -> Figure:
    owed = rows.pivot(index="gen", columns="rule", values="uplift")
    most = owed.max(axis=1)
    owed = owed.loc[most[most > 1e-4 * most.max()].nlargest(_OWED).index]
    units = _unit_names(focus, owed.index)
    bars = {"type": "bar", "orientation": "h", "y": units, "hovertemplate": "%{y}: %{x:,.2f}"}
    data = [
        bars | {"x": owed[rule], "name": title, "marker": {"color": colour}}
        for rule, (title, colour, _) in _RULES.items()
    ]
    names = {"type": "category", "autorange": "reversed"}
    return figure(data, 400, xaxis=titled(page.money.per("hour")), yaxis=names)
