"""The grid drawn in the plane: what the maps of prices and of units share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from oaopf.case.data import Bools, Case, Floats, Ints
from runner.reporting.layout import completed, layout
from runner.reporting.style import GREEN, PURPLE, RED, Figure, figure, plain
from runner.study import Coordinates


class Network:
    """The place and the name of each bus, by its row in the case."""

    def __init__(
        self, case: Case, given: Coordinates | None, grids: dict[str, Case], best: Iterable[str]
    ) -> None:
        """The new buses of the projects' `grids` come last. `best` ranks the projects."""
        self.case, self.candidates = case, {name: grids[name] for name in best if name in grids}
        buses, (start, end) = case.buses, case.buses.rows(_ends(case))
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
        for grid in grids.values():
            for row in range(len(case.buses), len(grid.buses)):
                if buses.rows(number := grid.buses.number[row]) < 0:
                    near = buses.rows(_ends(grid)[::-1][_ends(grid) == number])
                    aside = 0.07 * np.ptp(self.points, axis=0)
                    place = self.points[near[near >= 0] if near.max() >= 0 else [-1]].mean(axis=0)
                    self.points = np.vstack([self.points, place + aside])
                    buses, names = (
                        buses.extended(grid.buses[row : row + 1]),
                        np.append(names, grid.buses.name[row]),
                    )
        self.rows = buses.rows
        named = zip(buses.number, names, strict=True)
        self.names = np.array([f"{number} {name}".strip() for number, name in named])
        self.labels = np.array([plain(name) for name in self.names])
        width, height = np.ptp(self.points, axis=0)
        self.is_tall = bool(height * self.aspect > 1.05 * width)
        self.height = 400 if len(buses) < 20 else 720 if self.is_tall else 560
        # How large a marker may be before the buses hide each other.
        self.dot = float(np.clip(62 / len(buses) ** 0.31, 2.5, 20.0))

    def at(self, buses: Any) -> dict[str, Floats]:
        x, y = self.points[self.rows(buses)].T
        return {"x": x, "y": y}

    def label(self, buses: Any) -> Any:
        return self.labels[self.rows(buses)]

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

    def proposals(self, projects: Iterable[str]) -> tuple[list[Figure], list[Figure]]:
        """The traces of what some projects would build or change, and a label for each project."""
        lines, sites = [np.zeros((2, 0), np.int64)], [np.zeros(0, np.int64)]
        labels: list[Figure] = []
        for name in projects:
            ends, buses = _touched(self.case, self.candidates[name])
            lines.append(ends)
            sites.append(buses)
            if len(buses) or ends.size:
                place = self.middle(*ends[:, :1]) if ends.size else self.at(buses[:1])
                labels.append(self.note(place, name, GREEN, -1 - len(labels) % 3 * 0.6))
        ring = {
            "symbol": "square-open",
            "size": 2 * self.dot + 4,
            "color": GREEN,
            "line": {"width": 2.5},
        }
        data = self.lines("candidate line", *np.hstack(lines), color=GREEN, width=4, dash="dash")
        if len(at := np.concatenate(sites)):
            shown = {"name": "candidate at a bus", "mode": "markers", "hoverinfo": "skip"}
            data.append(self.at(at) | shown | {"marker": ring})
        return data, labels

    def note(self, place: dict[str, Floats], text: str, colour: str, side: float = 1) -> Figure:
        """A label on a short stalk, which leans towards the middle of the map."""
        x, y = place["x"][0], place["y"][0]
        lean = 1 if x < self.points[:, 0].mean() else -1
        stalk = {
            "ax": 42 * lean,
            "ay": -30 * side,
            "arrowhead": 0,
            "arrowwidth": 1,
            "arrowcolor": colour,
        }
        box = {"font": {"size": 11, "color": colour}, "bgcolor": "rgba(255,255,255,0.88)"}
        return {"x": x, "y": y, "text": plain(text)} | stalk | box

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


def _ends(case: Case) -> Ints:
    lines = case.branches, case.dclines
    return np.hstack([np.array([one.from_bus, one.to_bus]) for one in lines])


def _touched(old: Case, new: Case) -> tuple[Ints, Ints]:
    """The ends of the lines that a project adds or changes, and the buses at which it builds."""

    def rows(table: str, *columns: str) -> Bools:
        before, after = getattr(old, table), getattr(new, table)
        differs = np.arange(len(after)) >= len(before)
        for name in columns:
            differs[: len(before)] |= getattr(before, name) != getattr(after, name)[: len(before)]
        return differs

    lines = np.r_[rows("branches", "status", "rating_mva", "r_pu", "x_pu"), rows("dclines")]
    buses = new.buses.number[rows("buses", "pd_mw", "bs_mvar")]
    return _ends(new)[:, lines], np.r_[buses, new.generators.bus[rows("generators", "available")]]
