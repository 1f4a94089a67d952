"""The day-ahead series that the data set's pointers name. They are already in MW."""

from __future__ import annotations

from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from oaopf.case.data import Floats
from oaopf.errors import InputError
from oaopf.text.table import Table
from runner.starter.gmlc.source import Source, csv_text, find
from runner.study.syntax.tables import some

_Times = list[tuple[str, int]]


class Hourly:
    """Each series by the name of its area, unit or reserve, over the hours of the load."""

    def __init__(self, source: Source) -> None:
        wanted = ("simulation", "category", "object", "parameter", "data_file")
        pointers = source.needed("timeseries_pointers", *wanted)
        self.load, self.most, self.least, self.reserves = (dict[str, Floats]() for _ in range(4))
        homes = {"mw load": self.load, "pmax mw": self.most, "pmin mw": self.least}
        homes["requirement"] = self.reserves
        rows = list(enumerate(zip(*map(pointers.texts, wanted), strict=True)))
        self._times: _Times = []
        opened, unused = cache(lambda path: _opened(source, path)), set()
        for row, (simulation, category, name, parameter, file) in sorted(
            rows, key=lambda one: one[1][3].lower() != "mw load"
        ):
            if simulation.upper() != "DAY_AHEAD":
                unused.add(simulation)
            elif parameter.lower() not in homes:
                unused.add(parameter)
            else:
                if not (path := find(source.folder, file)).is_file():
                    pointers.fail(row, "data_file", f"there is no file {path}")
                if category.lower() == "generator" and name not in source.units.texts("gen_uid"):
                    pointers.fail(row, "object", f"{source.units.path.name} has no unit {name}")
                homes[parameter.lower()][name] = self._series(*opened(path), name)
        if not self.load:
            raise InputError(f"{pointers.path}: names no DAY_AHEAD series of MW Load")
        if unused:
            source.notices.append(f"these series are not used: {some(sorted(unused))}")
        if products := source.table("reserves", "reserve_product", "direction"):
            ways = zip(products.texts("reserve_product"), products.texts("direction"), strict=True)
            upward = {name for name, way in ways if way.lower() == "up"}
            self.reserves = {name: mw for name, mw in self.reserves.items() if name in upward}
        self.days = sorted({day for day, _ in self._times})

    def tables(self) -> dict[str, str]:
        days, hours = zip(*self._times, strict=True)
        named = {"load": self.load, "max_mw": self.most, "min_mw": self.least}
        return {
            f"{file}.csv": csv_text(
                {"day": days, "hour": hours, **{n: mw.tolist() for n, mw in series.items()}}
            )
            for file, series in (named | {"reserves": self.reserves}).items()
            if series
        }

    def _series(self, table: Table, places: dict[tuple[str, int], int], name: str) -> Floats:
        if table.has("period"):
            keys = [key for key, heading in table.headings.items() if heading == name]
            if not keys:
                raise InputError(f"{table.path}: has no column {name}")
            values = table.numbers(keys[0])
        else:
            values = np.column_stack([table.numbers(key) for key in _periods(table)]).ravel()
        self._times = self._times or sorted(places)
        for day, hour in self._times:
            if (day, hour) not in places:
                raise InputError(f"{table.path}: has no value for hour {hour} of {day}")
        return values[[places[time] for time in self._times]]


def _opened(source: Source, path: Path) -> tuple[Table, dict[tuple[str, int], int]]:
    """A table, and each hour's place among its values. Hours are rows, or else columns."""
    table, days = source.read(path, "year", "month", "day"), []
    for row, parts in enumerate(zip(*map(table.integers, ("year", "month", "day")), strict=True)):
        try:
            days.append(date(*parts).isoformat())
        except (ValueError, OverflowError):
            table.fail(row, "day", f"{'-'.join(map(str, parts))} is not a date")
    if table.has("period"):
        times = list(zip(days, table.integers("period").tolist(), strict=True))
    else:
        times = [(day, int(key)) for day in days for key in _periods(table)]
    places = {time: at for at, time in enumerate(times)}
    for at, (day, hour) in enumerate(times):
        if places[day, hour] != at:
            raise InputError(f"{path}: hour {hour} of {day} is listed twice")
    return table, places


def _periods(table: Table) -> list[str]:
    if not (keys := [key for key in table.cells if key.isdecimal()]):
        raise InputError(f"{table.path}: needs a column Period, or a column for each hour")
    return keys
