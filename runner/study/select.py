"""Finding the buses, units, branches and interfaces that a study names. Rows are 0-based."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oaopf.case.data import ISOLATED, Case, Interface, Ints, Texts
from oaopf.errors import did_you_mean
from runner.study.syntax.value import Value, fits, folded, plain_key

FILTERS = ("units", "bus", "area", "zone", "fuel", "kind")

_ENDS = re.compile(r"(\d{1,15})\s*[-–—]\s*(\d{1,15})(?:\s*/\s*(\d{1,3}))?", re.ASCII)


@dataclass(frozen=True)
class Finder:
    case: Case
    groups: dict[str, Ints] = field(default_factory=dict)

    def bus(self, stated: Value) -> int:
        """A bus number, checked."""
        number = stated.integer()
        if number not in self._bus_rows:
            raise stated.error(f"{self.case.name} has no bus {number}")
        return number

    def bus_row(self, stated: Value) -> int:
        """One bus, by its number or its name."""
        if is_row(stated):
            return self._bus_rows[self.bus(stated)]
        rows = self._bus_names.get(folded(stated.name()), [])
        if len(rows) != 1:
            raise stated.error(
                f"{self.case.name} has {len(rows) or 'no'} buses named '{stated.name()}'"
            )
        return rows[0]

    def live_bus(self, stated: Value) -> int:
        number = self.bus(stated)
        if self.case.buses.kind[self._bus_rows[number]] == ISOLATED:
            raise stated.error(f"bus {number} of {self.case.name} is isolated (type 4)")
        return number

    def region(self, stated: Value, by: str) -> int:
        """An area or zone number, checked."""
        number, known = stated.integer(), np.unique(getattr(self.case.buses, by)).tolist()
        if number not in known:
            listed = ", ".join(map(str, known[:20])) + (", ..." if len(known) > 20 else "")
            raise stated.error(f"{self.case.name} has no {by} {number}; it has {listed}")
        return number

    def interface(self, stated: Value) -> Interface:
        known = {folded(one.name): one for one in self.case.interfaces}
        if folded(stated.name()) not in known:
            hint = did_you_mean(stated.name(), (one.name for one in known.values()))
            raise stated.error(f"unknown interface '{stated.name()}'; {hint}")
        return known[folded(stated.name())]

    def units(self, stated: Value) -> Ints:
        """All the units that a list names, in row order."""
        return np.unique(np.concatenate([np.zeros(0, np.int64), *self.unit_sets(stated)]))

    def unit_sets(self, stated: Value) -> list[Ints]:
        """For each item of a list: a row, a name, a pattern, a group, a fuel, a kind or filters."""
        whole = isinstance(stated.value, str) and folded(stated.value) in self._unit_words
        return [self.unit(item) for item in ([stated] if whole else stated.split())]

    def filtered(self, stated: Value, filters: dict[str, Value]) -> Ints:
        """The units that meet every filter."""
        if not filters:
            raise stated.error(f"give at least one of {', '.join(FILTERS)}")
        units, buses = self.case.generators, self.case.buses
        keep = np.ones(len(units), dtype=bool)
        for key, given in filters.items():
            if key == "units":
                keep &= np.isin(np.arange(len(units)), self.units(given))
            elif key == "bus":
                keep &= np.isin(units.bus, [self.bus(item) for item in given.split()])
            elif key in ("fuel", "kind"):
                rows = [row for item in given.split() for row in self._labelled(item, key)]
                keep &= np.isin(np.arange(len(units)), rows)
            else:
                wanted = [self.region(item, key) for item in given.split()]
                keep &= np.isin(getattr(buses, key)[buses.rows(units.bus)], wanted)
        if not keep.any():
            raise stated.error(f"no unit of {self.case.name} meets this")
        return np.flatnonzero(keep)

    def branch(self, stated: Value) -> int:
        """One branch, by its row, its name, "FROM-TO" or "FROM-TO/CIRCUIT"."""
        first, *others = self.corridor(stated)
        if others:
            rows = ", ".join(str(row + 1) for row in (first, *others))
            raise stated.error(
                f"'{stated.text()}' fits the branches in rows {rows} of {self.case.name}; "
                "give one row"
                + (f", or a circuit as in {stated.text()}/1" if self.ends(stated) else "")
            )
        return first

    def branches(self, stated: Value) -> list[int]:
        """One branch, or all whose names fit a pattern."""
        return self.corridor(stated) if _is_pattern(str(stated.value)) else [self.branch(stated)]

    def corridor(self, stated: Value) -> list[int]:
        """Every branch that fits."""
        if is_row(stated):
            return [self.row(stated, "branch", len(self.case.branches))]
        if ends := self.ends(stated):
            start, end, circuit = ends
            rows = self._corridors.get(frozenset((start, end)))
            if not rows:
                raise stated.error(
                    f"{self.case.name} has no branch between buses {start} and {end}"
                )
            if circuit is not None and not 1 <= circuit <= len(rows):
                raise stated.error(f"buses {start} and {end} have circuits 1 to {len(rows)} only")
            return rows if circuit is None else [rows[circuit - 1]]
        if not (rows := _fitting(stated.name(), self._branch_names)):
            hint = did_you_mean(stated.name(), self._branch_names) if self._branch_names else ""
            hint = hint or 'give its row, or its buses as in "107-108"'
            raise stated.error(f"{self.case.name} has no branch '{stated.name()}'; {hint}")
        return rows

    def ends(self, stated: Value) -> tuple[int, int, int | None] | None:
        """The buses and circuit, if that is how the branch is named."""
        found = _ENDS.fullmatch(str(stated.value).strip())
        if not found:
            return None
        return int(found[1]), int(found[2]), int(found[3]) if found[3] else None

    def row(self, stated: Value, what: str, count: int) -> int:
        number = stated.integer()
        if not 1 <= number <= count:
            rows = f"its rows are 1 to {count}" if count else "it has none"
            raise stated.error(f"{self.case.name} has no {what} {number}; {rows}")
        return number - 1

    def unit(self, stated: Value) -> Ints:
        """The units that one item names."""
        if stated.is_table:
            return self.filtered(stated, stated.table(FILTERS))
        if is_row(stated):
            return np.array([self.row(stated, "unit", len(self.case.generators))])
        word = folded(stated.name())
        groups = {folded(name): rows for name, rows in self.groups.items()}
        if word in groups:
            return groups[word]
        if word in self._unit_words:
            return np.array(self._unit_words[word])
        if rows := _fitting(word, self._unit_names):
            return np.array(rows)
        hint = did_you_mean(word, [*groups, *self._unit_words])
        if not (self._unit_names or hint.startswith("did you mean")):
            hint = "its units have no names: give their rows, or a table of names as unit_names"
        raise stated.error(f"{self.case.name} has no unit, group or fuel '{stated.name()}'; {hint}")

    def _labelled(self, stated: Value, column: str) -> list[int]:
        labels = _by_name(getattr(self.case.generators, column))
        if not (rows := _fitting(stated.name(), labels)):
            hint = did_you_mean(stated.name(), labels)
            raise stated.error(f"{self.case.name} has no {column} '{stated.name()}'; {hint}")
        return rows

    @cached_property
    def _unit_words(self) -> dict[str, list[int]]:
        units = self.case.generators
        every = {"all": list(range(len(units)))}
        return _by_name(units.kind) | every | _by_name(units.fuel) | self._unit_names

    @cached_property
    def _unit_names(self) -> dict[str, list[int]]:
        return _by_name(self.case.generators.name)

    @cached_property
    def _bus_names(self) -> dict[str, list[int]]:
        return _by_name(self.case.buses.name)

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


def is_row(stated: Value) -> bool:
    if not isinstance(stated.value, str):
        return True
    return bool(re.fullmatch(r"\s*[+-]?\d+([.,]0+)?\s*", stated.value))


def is_all(stated: Value) -> bool:
    return isinstance(stated.value, str) and folded(stated.value) in ("all", "n-1")


def named(label: str, stated: Value) -> Value:
    """A table's key as a value, at the place of its entry."""
    return replace(stated, value=label)


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _fitting(name: str, known: dict[str, list[int]]) -> list[int]:
    """The rows of this very name, or else of all that it fits as a pattern."""
    if folded(name) in known:
        return known[folded(name)]
    if not _is_pattern(name):
        # Programs turn the spaces of a heading into underscores, and back.
        alike = [rows for one, rows in known.items() if plain_key(one) == plain_key(name)]
        return alike[0] if len(alike) == 1 else []
    return sorted(row for one, rows in known.items() if fits(name, one) for row in rows)


def _by_name(names: Texts) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(names.tolist()):
        if name.strip():
            rows[folded(name)].append(row)
    return dict(rows)
