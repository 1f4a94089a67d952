"""What cannot be secured, and the reserves."""

from __future__ import annotations

import pandas as pd
import pyarrow.dataset as ds

from runner.analysis.groups import Groups
from runner.reporting.focus import Focus
from runner.reporting.markup import Html, card, number, table
from runner.reporting.words import Money

_ROWS = 15


def security(money: Money, focus: Focus) -> list[Html | None]:
    groups = focus.over_time(include_shortfall=True)
    held = focus.held(*focus.scope.time_axes)
    return [
        _outages(groups, held) if focus.case.security else None,
        _reserves(money, groups, held) if focus.case.reserves else None,
    ]


def _outages(groups: Groups, held: str) -> Html:
    frame, state = groups.scope.frame, ds.field("state")
    columns = ["state", "contingency", "branch", "from_bus", "to_bus", "overload_mva", "loading"]
    is_worst = (state == "unsolved") | (state == "overloaded") & (ds.field("shadow_price") > 0)
    chunks = [
        pd.DataFrame(one) for one in groups.scope.scan("contingencies", columns, condition=is_worst)
    ]
    solved = frame[groups.used]
    note = (
        f"{held}{solved['outages_studied'].max():,.0f} outages were studied by AC power flow, and "
        f"any that split the grid were skipped. {solved['secure'].eq(True).sum():,} of "
        f"{len(solved):,} scenarios are secure. Voltages after an outage fall as low as "
        f"{number(solved['contingency_vm_min_pu'].min(), '.3f')} p.u., and are not enforced."
    )
    if not chunks:
        return card("N-1 security", note)
    rows = pd.concat(chunks).assign(share=lambda rows: groups.share[rows["at"]])
    rows = rows.groupby(columns[:5], as_index=False).agg(
        share=("share", "sum"), mva=("overload_mva", "max"), loading=("loading", "max")
    )
    rows = rows.sort_values(["state", "mva"], ascending=False)
    if len(rows) > _ROWS:
        note += f" Shown: the worst {_ROWS} of {len(rows):,}."
    rows = rows.head(_ROWS)
    harm = [
        f"{row.from_bus} – {row.to_bus} (branch {row.branch}) is overloaded"
        if row.branch
        else "the power flow has no solution"
        for row in rows.itertuples()
    ]
    shown = {
        "On the loss of": rows["contingency"],
        "What happens": harm,
        "Share of the time": [number(one, ".0%") for one in rows["share"]],
        "Worst overload, MVA": [number(one, ",.1f") for one in rows["mva"]],
        "Of emergency rating": [number(one, ".0%") for one in rows["loading"]],
    }
    return card("What cannot be secured", note, table(shown, texts=2))


def _reserves(money: Money, groups: Groups, held: str) -> Html:
    rows = groups.scope.rows("reserves", ["reserve", "required_mw", "price", "shortage_mw"])
    share = groups.share[rows["at"]]
    weighted = rows.assign(
        mw=rows["required_mw"] * share,
        mean=rows["price"] * share,
        short=(rows["shortage_mw"] > 0) * share,
    )
    each = weighted.groupby("reserve", sort=False)
    sums, most = each[["mw", "mean", "short"]].sum(), each[["price", "shortage_mw"]].max()
    shown = {
        "Requirement": sums.index,
        "Mean, MW": [number(one) for one in sums["mw"]],
        "Mean price": map(money.price, sums["mean"]),
        "Highest price": map(money.price, most["price"]),
        "Time short": [number(one, ".0%") for one in sums["short"]],
        "Worst shortage, MW": [number(one, ",.1f") for one in most["shortage_mw"]],
    }
    return card("Reserves", f"{held}Prices are per MW and hour.", table(shown))
