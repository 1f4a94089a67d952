"""HTML in which text is escaped unless it was built here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import Literal

import pandas as pd

Width = Literal["half", "wide", "narrow", "doubts"] | None  # a wide and a narrow card share a row


class Html(str):
    """Markup that is safe to put in the page as it is."""


def tag(name: str, *children: object, **attributes: object) -> Html:
    """An element. A child that is None is left out; `class_` and `data_x` are as one expects."""
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = "".join(
        child if isinstance(child, Html) else escape(str(child))
        for child in children
        if child is not None
    )
    return Html(f"<{name}{given}>{inner}</{name}>")


def badge(text: str) -> Html:
    return tag("span", text, class_=f"badge {text.replace(' ', '-')}")


def remarks(texts: Iterable[str]) -> Html | None:
    items = [tag("li", text) for text in texts]
    return tag("ul", *items, class_="remarks") if items else None


def tiles(figures: Iterable[tuple[str, str, str]]) -> Html:
    """Each has a figure, the words below it, and a class."""
    shown = (tag("div", tag("b", n), words, class_=f"tile {kind}") for n, words, kind in figures)
    return tag("div", *shown, class_="tiles")


def number(value: object, spec: str = "z,.0f") -> str:
    return "–" if pd.isna(value) else format(value, spec)


def table(columns: Mapping[str, Iterable[object]], texts: int = 1) -> Html:
    """The first `texts` columns are set to the left, and the rest as numbers."""
    kinds = [None if at < texts else "number" for at in range(len(columns))]

    def row(cell: str, values: Iterable[object]) -> Html:
        cells = (tag(cell, one, class_=kind) for one, kind in zip(values, kinds, strict=True))
        return tag("tr", *cells)

    body = (row("td", values) for values in zip(*columns.values(), strict=True))
    whole = tag("table", tag("thead", row("th", columns)), tag("tbody", *body))
    return tag("div", whole, class_="scroll")


def card(title: str, note: str | None, *body: Html | None, width: Width = None) -> Html:
    said = tag("p", note, class_="note") if note else None
    return tag("article", tag("h3", title), said, *body, class_=width)
