"""What all the figures share. A figure is Plotly's own JSON: a dict of `data` and `layout`."""

from __future__ import annotations

from html import escape
from typing import Any

Figure = dict[str, Any]

INK, GREY, FAINT = "#1c2733", "#66727f", "#e6eaee"
BLUE, ORANGE, GREEN, RED, PURPLE = "#2166ac", "#e08214", "#1b8a5a", "#c9302c", "#7b4fa8"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#17a2b8", "#c2548f", "#8c6d31", GREY)
PRICE_SCALE = ("#2c4f9e", "#4a9bc9", "#a5d6c3", "#f6e27f", "#f39a45", "#c21f2b")

_AXIS = {
    "gridcolor": FAINT,
    "linecolor": "#c5ccd3",
    "zerolinecolor": "#aab3bc",
    "automargin": True,
    "ticklabelstandoff": 4,
    "exponentformat": "B",
    "title": {"font": {"size": 12, "color": GREY}, "standoff": 8},
    "tickfont": {"size": 11, "color": GREY},
}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 12, "color": INK},
        "colorway": SERIES,
        "margin": {"l": 10, "r": 24, "t": 34, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "modebar": {
            "orientation": "v",
            "bgcolor": "rgba(0,0,0,0)",
            "color": "#c5ccd3",
            "activecolor": GREY,
        },
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(data: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    return {"data": data, "layout": {"height": height, **layout}}


def plain(text: object) -> str:
    """Users' text for a figure, where Plotly would read tags and ``%{...}`` in it."""
    return escape(str(text), quote=False).replace("%{", "&#37;{")


def titled(text: str, **axis: Any) -> dict[str, Any]:
    return {"title": {"text": plain(text)}, **axis}


def scale(colours: tuple[str, ...]) -> list[list[Any]]:
    return [[at / (len(colours) - 1), colour] for at, colour in enumerate(colours)]


def colour_bar(title: str, **more: Any) -> dict[str, Any]:
    heading = {"text": title, "side": "right", "font": {"color": GREY}}
    return {"title": heading, "thickness": 12, "len": 0.7, "outlinewidth": 0, **more}
