"""The report's charts, one by one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from oaopf.errors import InputError, did_you_mean
from runner.reporting.style import TEMPLATE, Figure, plain


class _NoSuchFigure(InputError, KeyError):
    __str__ = InputError.__str__


class Figures(Mapping[str, Any]):
    """Plotly figures by title. The later entries of a chart's menu add their own names to it."""

    def __init__(self, figures: Mapping[str, Figure]) -> None:
        self._figures = figures

    def __getitem__(self, title: str) -> Any:
        from plotly import graph_objects

        if not isinstance(title, str) or title not in self._figures:
            raise _NoSuchFigure(f"there is no figure '{title}': {did_you_mean(str(title), self)}")
        figure = graph_objects.Figure(self._figures[title])
        heading = {"text": plain(title), "y": 1, "yanchor": "top", "pad": {"t": 8}}
        height = figure.layout.height + 40
        return figure.update_layout(template=TEMPLATE, title=heading, height=height, margin_t=74)

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __repr__(self) -> str:
        return "\n  ".join([f"{len(self)} figures:", *self])
