"""Finding the buses, units, branches and interfaces that a study names. Rows are 0-based."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oaopf.case.data import ISOLATED, Case, Interface, Ints, Texts
from oaopf.errors import did_you_mean
from runner.study.node import Node, folded

FILTERS = ("units", "bus", "area", "zone", "fuel")

_ENDS = re.compile(r"(\d{1,15})\s*[-–—]\s*(\d{1,15})(?:\s*/\s*(\d{1,3}))?", re.ASCII)


@dataclass(frozen=True)
class Finder:
    case: Case
    groups: dict[str, Ints] = field(default_factory=dict)

    def bus(self, node: Node) -> int:
        """A bus number, checked."""
        number = node.integer()
        if number not in self._bus_rows:
            raise node.error(f"{self.case.name} has no bus {number}")
        return number

    def live_bus(self, node: Node) -> int:
        number = self.bus(node)
        if self.case.buses.kind[self._bus_rows[number]] == ISOLATED:
            raise node.error(f"bus {number} of {self.case.name} is isolated (type 4)")
        return number

    def region(self, node: Node, by: str) -> int:
        """An area or zone number, checked."""
        number, known = node.integer(), np.unique(getattr(self.case.buses, by)).tolist()
        if number not in known:
            listed = ", ".join(map(str, known[:20])) + (", ..." if len(known) > 20 else "")
            raise node.error(f"{self.case.name} has no {by} {number}; it has {listed}")
        return number

    def interface(self, node: Node) -> Interface:
        known = {folded(one.name): one for one in self.case.interfaces}
        if folded(node.name()) not in known:
            hint = did_you_mean(node.name(), (one.name for one in known.values()))
            raise node.error(f"unknown interface '{node.name()}'; {hint}")
        return known[folded(node.name())]

    def units(self, node: Node) -> Ints:
        """All the units that a list names, in row order."""
        return np.unique(np.concatenate([np.zeros(0, np.int64), *self.unit_sets(node)]))

    def unit_sets(self, node: Node) -> list[Ints]:
        """For each item of a list: a row, a name, a group, a fuel, "all" or a table of filters."""
        whole = isinstance(node.value, str) and folded(node.value) in self._unit_words
        return [self.unit(item) for item in ([node] if whole else node.split())]

    def filtered(self, node: Node, filters: dict[str, Node]) -> Ints:
        """The units that meet every filter."""
        if not filters:
            raise node.error(f"give at least one of {', '.join(FILTERS)}")
        units, buses = self.case.generators, self.case.buses
        keep = np.ones(len(units), dtype=bool)
        for key, given in filters.items():
            if key == "units":
                keep &= np.isin(np.arange(len(units)), self.units(given))
            elif key == "bus":
                keep &= np.isin(units.bus, [self.bus(item) for item in given.split()])
            elif key == "fuel":
                rows = [row for item in given.split() for row in self._with_fuel(item)]
                keep &= np.isin(np.arange(len(units)), rows)
            else:
                wanted = [self.region(item, key) for item in given.split()]
                keep &= np.isin(getattr(buses, key)[buses.rows(units.bus)], wanted)
        if not keep.any():
            raise node.error(f"no unit of {self.case.name} meets this")
        return np.flatnonzero(keep)

    def branch(self, node: Node) -> int:
        """One branch, by its row, its name, "FROM-TO" or "FROM-TO/CIRCUIT"."""
        first, *others = self.corridor(node)
        if others:
            rows = ", ".join(str(row + 1) for row in (first, *others))
            raise node.error(
                f"'{node.text()}' fits the branches in rows {rows} of {self.case.name}; "
                "give one row"
                + (f", or a circuit as in {node.text()}/1" if self.ends(node) else "")
            )
        return first

    def corridor(self, node: Node) -> list[int]:
        """Every branch that fits."""
        if is_row(node):
            return [self.row(node, "branch", len(self.case.branches))]
        if ends := self.ends(node):
            start, end, circuit = ends
            rows = self._corridors.get(frozenset((start, end)))
            if not rows:
                raise node.error(f"{self.case.name} has no branch between buses {start} and {end}")
            if circuit is not None and not 1 <= circuit <= len(rows):
                raise node.error(f"buses {start} and {end} have circuits 1 to {len(rows)} only")
            return rows if circuit is None else [rows[circuit - 1]]
        if folded(node.name()) not in self._branch_names:
            hint = did_you_mean(node.name(), self._branch_names) if self._branch_names else ""
            hint = hint or 'give its row, or its buses as in "107-108"'
            raise node.error(f"{self.case.name} has no branch '{node.name()}'; {hint}")
        return self._branch_names[folded(node.name())]

    def ends(self, node: Node) -> tuple[int, int, int | None] | None:
        """The buses and circuit, if that is how the branch is named."""
        found = _ENDS.fullmatch(str(node.value).strip())
        if not found:
            return None
        return int(found[1]), int(found[2]), int(found[3]) if found[3] else None

    def row(self, node: Node, what: str, count: int) -> int:
        number = node.integer()
        if not 1 <= number <= count:
            rows = f"its rows are 1 to {count}" if count else "it has none"
            raise node.error(f"{self.case.name} has no {what} {number}; {rows}")
        return number - 1

    def unit(self, node: Node) -> Ints:
        """The units that one item names."""
        if node.is_table:
            return self.filtered(node, node.table(FILTERS))
        if is_row(node):
            return np.array([self.row(node, "unit", len(self.case.generators))])
        word = folded(node.name())
        groups = {folded(name): rows for name, rows in self.groups.items()}
        if word not in groups and word not in self._unit_words:
            hint = did_you_mean(word, [*groups, *self._unit_words])
            raise node.error(f"{self.case.name} has no unit, group or fuel '{node.name()}'; {hint}")
        return groups[word] if word in groups else np.array(self._unit_words[word])

    def _with_fuel(self, node: Node) -> list[int]:
        fuels = _by_name(self.case.generators.fuel)
        if folded(node.name()) not in fuels:
            hint = did_you_mean(node.name(), fuels)
            raise node.error(f"{self.case.name} has no fuel '{node.name()}'; {hint}")
        return fuels[folded(node.name())]

    @cached_property
    def _unit_words(self) -> dict[str, list[int]]:
        units = self.case.generators
        return {"all": list(range(len(units)))} | _by_name(units.fuel) | _by_name(units.name)

    @cached_property
    def _bus_rows(self) -> dict[int, int]:
        return {number: row for row, number in enumerate(self.case.buses.number.tolist())}

    @cached_property
    def _branch_names(self) -> dict[str, list[int]]:
        return _by_name(self.case.branches.name)

    @cached_property
    def _corridors(self) -> dict[frozenset[int], list[int]]:
        branches, rows = self.case.branches, defaultdict(list)
        ends = zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True)
        for row, pair in enumerate(ends):
            rows[frozenset(pair)].append(row)
        return dict(rows)


def is_row(node: Node) -> bool:
    if not isinstance(node.value, str):
        return True
    return bool(re.fullmatch(r"\s*[+-]?\d+([.,]0+)?\s*", node.value))


def is_all(node: Node) -> bool:
    return isinstance(node.value, str) and folded(node.value) in ("all", "n-1")


def named(label: str, node: Node) -> Node:
    """A table's key as a value, at the place of its entry."""
    return replace(node, value=label)


def _by_name(names: Texts) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(names.tolist()):
        if name.strip():
            rows[folded(name)].append(row)
    return dict(rows)
