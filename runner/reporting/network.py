"""The grid drawn in the plane: what the maps of prices and of units share."""

from __future__ import annotations

from typing import Any

import numpy as np

from oaopf.case.data import Case, Floats, Ints
from runner.reporting.layout import completed, layout
from runner.reporting.style import GREEN, PURPLE, RED, Figure, figure, plain
from runner.study import Coordinates


class Network:
    """The place and the name of each bus, by its row in the case."""

    def __init__(self, case: Case, given: Coordinates | None) -> None:
        self.case = case
        buses = case.buses
        start, end = (
            buses.rows(np.concatenate([getattr(case.branches, at), getattr(case.dclines, at)]))
            for at in ("from_bus", "to_bus")
        )
        names, self.aspect = buses.name.astype(object), 0.0  # 0: a layout, free to fill the page
        if given is None or not len(given.bus):
            self.points = layout(len(buses), start, end)
            self.source = "No coordinates were given, so buses are laid out by their connections."
        else:
            points, rows = np.full((len(buses), 2), np.nan), buses.rows(given.bus)
            points[rows] = np.column_stack([given.x, given.y])
            names[rows] = np.where(given.name != "", given.name, buses.name[rows])
            self.points = completed(points, start, end)
            guessed = int(np.isnan(points).any(axis=1).sum())
            self.source = f"{guessed:,} buses without coordinates lie among their neighbours."
            self.source *= bool(guessed)
            latitude = np.radians(given.y.mean()) if given.geographic else 0.0
            self.aspect = 1 / max(np.cos(latitude), 0.1)
        named = zip(buses.number, names, strict=True)
        self.names = np.array([f"{number} {name}".strip() for number, name in named])
        self.labels = np.array([plain(name) for name in self.names])
        width, height = np.ptp(self.points, axis=0)
        self.is_tall = bool(height * self.aspect > 1.05 * width)
        self.height = 400 if len(buses) < 20 else 720 if self.is_tall else 560
        # How large a marker may be before the buses hide each other.
        self.dot = float(np.clip(62 / len(buses) ** 0.31, 2.5, 20.0))

    def at(self, buses: Any) -> dict[str, Floats]:
        x, y = self.points[self.case.buses.rows(buses)].T
        return {"x": x, "y": y}

    def label(self, buses: Any) -> Any:
        return self.labels[self.case.buses.rows(buses)]

    def middle(self, start: Any, end: Any) -> dict[str, Floats]:
        return {axis: (ends + self.at(end)[axis]) / 2 for axis, ends in self.at(start).items()}

    def lines(self, name: str, start: Any, end: Any, **line: Any) -> list[dict[str, Any]]:
        if not len(start):
            return []
        gaps = np.full(len(start), np.nan)
        path = {
            axis: np.column_stack([ends, self.at(end)[axis], gaps]).ravel()
            for axis, ends in self.at(start).items()
        }
        shown = {"name": name, "showlegend": bool(name), "hoverinfo": "skip"}
        return [path | shown | {"mode": "lines", "line": line}]

    def grid(self, built: Case) -> list[dict[str, Any]]:
        """The case's lines, and over them what a scenario has added, changed or taken out."""
        old, new = self.case.branches, built.branches
        kept, added = np.flatnonzero(old.status), np.arange(len(old), len(new))
        out = kept[~new.status[kept]]
        direct = np.flatnonzero(built.dclines.status)

        def draw(name: str, table: Any, rows: Ints, **line: Any) -> list[dict[str, Any]]:
            return self.lines(name, table.from_bus[rows], table.to_bus[rows], **line)

        return [
            *draw("", old, kept, color="#bcc5ce", width=min(1.2, self.dot / 8)),
            *draw("new branch", new, added, color=GREEN, width=7),
            *draw("DC line", built.dclines, direct, color=PURPLE, width=3, dash="dot"),
            *draw("out of service", new, out, color=RED, width=3, dash="dash"),
        ]

    def figure(self, data: list[dict[str, Any]], **more: Any) -> Figure:
        hidden = {"visible": False}

        upright = hidden | ({"scaleanchor": "x", "scaleratio": self.aspect} if self.aspect else {})
        # The same revision in every view keeps the reader's zoom from one to the next.
        return figure(
            data,
            self.height,
            xaxis=hidden,
            yaxis=upright,
            showlegend=True,
            uirevision="map",
            **more,
        )
