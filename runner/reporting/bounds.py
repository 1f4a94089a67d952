"""How the search closed in: upper and lower bound by iteration."""

from __future__ import annotations

import pandas as pd

from runner.reporting import style
from runner.reporting.focus import Focus
from runner.reporting.markup import Html
from runner.reporting.page import Page
from runner.reporting.style import Figure, figure, titled


def bounds(page: Page, focus: Focus) -> list[Html | None]:
    searched = focus.frame[focus.solved & (focus.frame["commit"] != "fixed")]
    if searched.empty:
        return []
    first = {
        int(searched["iterations"].idxmax()): "most iterations: ",
        int(searched["gap"].fillna(-1).idxmax()): "widest gap: ",
    }
    chosen = first | {at: "" for at in focus.views if at not in first}
    rows = focus.rows("iterations", ["iteration", "lower_bound", "upper_bound"], list(chosen))
    views = [
        (why + focus.label(at, focus.varying), _figure(page, rows[at], focus.frame.iloc[at]))
        for at, why in chosen.items()
        if len(rows[at])
    ]
    note = "The upper bound is the best point so far. The axis says whether the lower is proven."
    return [page.chart("Bounds by iteration", note, views)]


def _figure(page: Page, rows: pd.DataFrame, scenario: pd.Series) -> Figure:
    rows = rows.sort_values("iteration")
    line = {"x": rows["iteration"], "mode": "lines+markers", "hovertemplate": "%{x}: %{y:,.2f}"}
    data = [
        line | {"y": rows[column], "name": name, "line": {"color": colour}}
        for column, name, colour in (
            ("upper_bound", "upper bound", style.ORANGE),
            ("lower_bound", "lower bound", style.BLUE),
        )
    ]
    ending = scenario["status"]
    if not pd.isna(scenario["gap"]):
        ending += f", gap {scenario['gap']:z.3%} ({scenario['bound_kind']})"
    across = titled(f"iteration; ended {ending}", dtick=1 + len(rows) // 20, zeroline=False)
    return figure(data, 320, xaxis=across, yaxis=titled(f"objective, {page.money.per('hour')}"))
