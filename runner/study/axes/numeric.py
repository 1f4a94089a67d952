"""The numeric axes of [grid]."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oaopf.case.changes import Change, Edit, EditInterface, ScaleCosts, ScaleLoad
from runner.study.identity import digest
from runner.study.model import SCALE, SET, Axis, Level
from runner.study.select import Finder, named
from runner.study.slips import check_year
from runner.study.syntax import ranges
from runner.study.syntax.document import HOURLY_TABLES, Document
from runner.study.syntax.value import Value, folded


@dataclass(frozen=True)
class Dimension:
    """Levels to choose one of, and the columns that tell which was chosen."""

    axes: tuple[Axis, ...]
    levels: Sequence[Level]


@dataclass(frozen=True)
class _Target:
    """What one axis acts on."""

    what: object  # the same however the study spells it
    change: Callable[[float], Change]
    present: float = 1.0  # the value that changes nothing
    stage: int = SCALE


def common_dimensions(document: Document) -> list[Dimension]:
    """The axes that are the same for every case. The first three are always there."""
    lines = _Target("line_limit", lambda by: Edit("branches", "rating_mva", None, by, "scale"))
    factors = _given(document, "line_limit", ranges.positive_factor) or [1.0]
    dimensions = [
        _load(document),
        _dimension(Axis("line_limit", "float", 1.0), factors, lines),
        _price(document, "penalty", "penalty"),
    ]
    if document.get("grid.voll"):
        dimensions.append(_price(document, "voll", "voll_given"))
    return dimensions


def case_dimensions(document: Document, finder: Finder) -> Iterator[Dimension]:
    """One axis for each area, branch, interface and group of units that the study names."""
    for key, (find, read, neutral, example) in _NAMED.items():
        table = document.get(f"grid.{key}")
        if table is None:
            continue
        if not table.is_table:
            raise table.expected(f"a table such as {{ {example} }}")
        seen: dict[str, str] = {}
        for label, stated in table.entries().items():
            column = key + "_" + re.sub(r"\W+", "_", folded(label)).strip("_")
            given = _distinct(document, stated, ranges.numbers(stated, read))
            target = find(finder, named(label, stated), min(given))
            if target.stage == SET and 0 < max(given) < target.present / 20 < np.inf:
                document.notices.append(
                    f"{stated.place}: {max(given):g} is far below the case's {target.present:g}; "
                    "this axis is in MVA or MW, and is not a factor or per unit"
                )
            for mark in (column, digest(target.what)):
                if seen.setdefault(mark, label) != label:
                    raise stated.error(f"'{seen[mark]}' and '{label}' would be the same axis")
            yield _dimension(Axis(column, "float", neutral), given, target)


def factor_change(finder: Finder, key: str, label: Value, by: float) -> Change:
    """What an axis of factors, `area_load` or `cost_factor`, does at one value."""
    return _NAMED[key][0](finder, label, by).change(by)


def _given(document: Document, key: str, read: ranges.Reader) -> list[float]:
    stated = document.get(f"grid.{key}")
    return _distinct(document, stated, ranges.numbers(stated, read)) if stated else []


def _distinct(document: Document, stated: Value, given: list[float]) -> list[float]:
    kept = list(dict.fromkeys(map(_tidy, given)))
    if len(kept) < len(given):
        document.notices.append(f"{stated.place}: a value that repeats is solved once")
    return kept


def _tidy(value: float) -> float:
    """0.1 + 0.2 from a script is the 0.3 that a person types."""
    return float(f"{value:.12g}")


def _dimension(axis: Axis, given: list[float], target: _Target) -> Dimension:
    what = digest(target.what)
    levels = (
        Level({axis.name: value}, f"{what}={value!r}", (target.change(value),), stage=target.stage)
        if value != _tidy(target.present)
        else Level({axis.name: value}, "")
        for value in given
    )
    return Dimension((axis,), tuple(levels))


def _price(document: Document, setting: str, column: str) -> Dimension:
    """0 stands for a price that is not given, here as in the results."""
    levels = (
        Level({column: price}, f"{setting}={price!r}", settings={setting: price})
        if price
        else Level({column: 0.0}, "")
        for price in _given(document, setting, lambda stated: stated.amount(0)) or [0.0]
    )
    return Dimension((Axis(column, "float", 0.0),), tuple(levels))


def _load(document: Document) -> Dimension:
    factors = _given(document, "load", ranges.factor) or [1.0]
    hours = _hours(document, factors)
    axis = Axis("load", "float", 1.0, weighted=bool(hours))
    levels = _dimension(axis, factors, _Target("load", ScaleLoad)).levels
    weighted = (replace(one, hours=hours.get(by)) for one, by in zip(levels, factors, strict=True))
    return Dimension((axis,), tuple(weighted))


def _hours(document: Document, factors: list[float]) -> dict[float, float]:
    """The hours at each load level. A flag's levels keep the hours that the file gives them."""
    stated, load = document.get("grid.hours"), document.get("grid.load")
    if stated is None:
        return {}
    if any(document.get(f"grid.{key}") for key in HOURLY_TABLES):
        raise stated.error("weighs load levels; a profile's weights are grid.profile_hours")
    if load and load.source is not stated.source and stated.source is document.root.source:
        load = load.overridden
    levels = ranges.numbers(load, ranges.factor) if load else [1.0]
    spans = ranges.numbers(stated, ranges.positive)
    if len(spans) != len(levels):
        raise stated.error(
            f"needs one value for each of {len(levels)} load levels, not {len(spans)}"
        )
    check_year(document, stated.place, sum(spans))
    hours: dict[float, float] = {}
    for level, span in zip(map(_tidy, levels), spans, strict=True):
        hours[level] = hours.get(level, 0.0) + span
    if not hours.keys() >= set(factors):
        document.notices.append(f"{stated.place}: not used, as it is for other load levels")
        return {}
    return hours


def _area(finder: Finder, label: Value, lowest: float) -> _Target:
    area = finder.region(label, "area")
    return _Target(("area_load", area), lambda by: ScaleLoad(by, area))


def _rating(finder: Finder, label: Value, lowest: float) -> _Target:
    rows = np.array([finder.branch(label)])
    return _Target(
        ("branch_rating", rows),
        lambda mva: Edit("branches", "rating_mva", rows, mva),
        finder.case.branches.rating_mva[rows[0]],
        SET,
    )


def _interface(finder: Finder, label: Value, lowest: float) -> _Target:
    interface = finder.interface(label)
    if lowest < interface.min_mw:
        raise label.error(f"{lowest:g} is below the interface's min_mw, {interface.min_mw:g}")
    return _Target(
        ("interface_limit", interface.name),
        lambda mw: EditInterface(interface.name, "max_mw", mw),
        interface.max_mw,
        SET,
    )


def _cost(finder: Finder, label: Value, lowest: float) -> _Target:
    rows = finder.units(label)
    fuels, count = finder.case.generators.fuel, len(finder.case.generators)
    fuel = next((str(one) for one in fuels[rows] if folded(one) == folded(label.text())), "")
    return _Target(("cost_factor", rows), lambda by: ScaleCosts(rows, by, fuel, count))


_NAMED: dict[
    str, tuple[Callable[[Finder, Value, float], _Target], ranges.Reader, float | None, str]
] = {
    "area_load": (_area, ranges.factor, 1.0, "1 = [1.0, 1.1]"),
    "branch_rating": (_rating, ranges.positive, None, '"107-108" = [175, 250]'),
    "interface_limit": (_interface, Value.amount, None, "north-south = [100, 200]"),
    "cost_factor": (_cost, ranges.factor, 1.0, "gas = [1.0, 1.5]"),
}
