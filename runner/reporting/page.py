"""The page around the sections, and the figures' data within it."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from runner.reporting import style
from runner.reporting.markup import Html, Width, card, tag
from runner.reporting.style import Figure
from runner.reporting.words import Money

# The browser itself then refuses to fetch anything.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_LONG = 100  # an array from this size is packed, and stored once however many figures use it


class Page:
    def __init__(self, money: Money) -> None:
        self.money = money
        self.figures: dict[str, Figure] = {}  # by title; a menu's later ones add their own
        self.prefix = ""  # of the titles from here on
        self._charts: list[list[Any]] = []
        self._arrays: dict[str, int] = {}

    def chart(
        self,
        title: str,
        note: str | None,
        views: Figure | Sequence[tuple[str, Figure]],
        width: Width = None,
    ) -> Html | None:
        """A card with one figure, or with a menu of named ones."""
        named = [("", views)] if isinstance(views, dict) else views
        if not named:
            return None
        for at, (name, one) in enumerate(named):
            self.figures[f"{self.prefix}{title}" + f": {name}" * bool(at)] = one
        self._charts.append([self._packed(one) for _, one in named])
        menu = tag("span", named[0][0], class_="view") if named[0][0] else None
        if len(named) > 1:
            menu = tag("select", *(tag("option", name) for name, _ in named), aria_label=title)
        height = f"min-height:{named[0][1]['layout']['height']}px"
        plot = tag("div", class_="chart", data_chart=len(self._charts) - 1, style=height)
        return card(title, note, menu, plot, width=width)

    def render(self, title: str, *body: Html | None) -> str:
        assets = files("runner.reporting") / "assets"
        charts = json.dumps(self._charts, allow_nan=False, separators=(",", ":"))
        data = (
            f'{{"template":{json.dumps(style.TEMPLATE)},"charts":{charts},'
            f'"arrays":[{",".join(self._arrays)}]}}'
        )
        head = tag(
            "head",
            Html('<meta charset="utf-8">'),
            Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
            Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
            tag("title", title),
            tag("style", Html((assets / "report.css").read_text("utf-8"))),
        )
        scripts = (
            tag("script", Html(data.replace("<", "\\u003c")), type="application/json", id="data"),
            tag("script", Html(get_plotlyjs())),
            tag("script", Html((assets / "report.js").read_text("utf-8"))),
        )
        return "<!DOCTYPE html>\n" + tag("html", head, tag("body", *body, *scripts), lang="en")

    def _packed(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: self._packed(item) for key, item in value.items()}
        if isinstance(value, pd.Series | pd.Index):
            value = value.to_numpy()
        if isinstance(value, np.ndarray) and value.size >= _LONG:
            text = json.dumps(_typed(value), separators=(",", ":"))
            return {"$": self._arrays.setdefault(text, len(self._arrays))}
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [self._packed(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value


def _typed(array: np.ndarray) -> Any:
    """Plotly's form for a binary array. Seven digits are more than a figure can show."""
    if array.dtype.kind not in "fi":
        return array.tolist()
    kind = "f4" if array.dtype.kind == "f" else "f8"
    packed = {"dtype": kind, "bdata": base64.b64encode(array.astype("<" + kind).tobytes()).decode()}
    return packed | ({"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {})
