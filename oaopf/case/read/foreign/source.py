"""A file's records, and the account of which of their fields were read."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from oaopf.case.read.tables import LARGEST, Tables, listing
from oaopf.errors import InputError


def is_blank(value: object) -> bool:
    return value is None or value != value or value in ("", [], {})


def is_zero(value: object) -> bool:
    """Blank, or zero however it is written."""
    return is_blank(value) or bool(re.fullmatch(r"""[-+0.'" ]*+""", str(value)))


@dataclass(slots=True)
class Record:
    """One row of one table. A field counts as read once any row of the table is asked for it."""

    tables: Tables
    table: str
    place: str  # such as "line 12" or "gen 3"
    values: dict[str, Any]
    read: set[str]

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.tables.file}, {self.place}: {cause}")

    def leave_out(self, kind: str, what: str = "") -> None:
        self.tables.leave_out(kind, what or self.table, f"{self.tables.file}, {self.place}")

    def get(self, key: str) -> Any:
        """The value as it is in the file; None if it is blank."""
        self.read.add(key)
        value = self.values.get(key)
        return None if is_blank(value) else value

    def has(self, key: str) -> bool:
        return self.get(key) is not None

    def number(self, key: str, default: float | None = None) -> float:
        value = self.get(key)
        if value is None:
            if default is None:
                self.fail(f"{self.table} has no {key}")
            return default
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if number != number or (isinstance(value, str) and "_" in value):
            self.fail(f'{key} must be a number, not "{str(value)[:40]}"')
        return number

    def first(self, *keys: str) -> float:
        """The first of these amounts that is given and is not 0; or else 0."""
        return next(filter(None, [self.number(key, 0) for key in keys]), 0.0)

    def positive(self, key: str, default: float | None = None) -> float:
        number = self.number(key, default)
        if not 0 < number < LARGEST:
            self.fail(f"{key} must be above 0, not {number:g}")
        return number

    def whole(self, key: str, default: int | None = None) -> int:
        number = self.number(key, default)
        if not abs(number) < LARGEST or number % 1:
            self.fail(f"{key} must be a whole number, not {number:g}")
        return int(number)

    def choice(self, key: str, default: int, *others: int) -> int:
        number = self.whole(key, default)
        if number != default and number not in others:
            self.fail(f"{key} must be one of {listing(sorted((default, *others)))}, not {number}")
        return number

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real, 0), self.number(imaginary, 0))

    def flag(self, key: str, default: bool) -> bool:
        word = self.text(key).lower()
        if word in ("true", "yes", "closed", "connected"):
            return True
        if word in ("false", "no", "open", "disconnected"):
            return False
        return self.number(key, default) > 0

    def text(self, key: str) -> str:
        value = self.get(key)
        return "" if value is None else str(value).strip()


@dataclass
class Source:
    """The tables of one file, by the format's own names."""

    tables: Tables
    records: dict[str, list[Record]] = field(default_factory=dict)
    _read: dict[str, set[str]] = field(default_factory=dict)
    _taken: set[str] = field(default_factory=set)

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self.tables.file}{f', line {line}' if line else ''}: {cause}")

    def add(self, table: str, place: str, values: dict[str, Any]) -> Record:
        record = Record(self.tables, table, place, values, self._read.setdefault(table, set()))
        if not isinstance(values, dict):
            record.fail("must be an object of named fields")
        self.records.setdefault(table, []).append(record)
        return record

    def rows(self, table: str) -> list[Record]:
        self._taken.add(table)
        return self.records.get(table, [])

    def leave_out(
        self, kinds: Mapping[str, str], in_service: Callable[[Record], object] = bool
    ) -> None:
        """Whole tables that are not modelled, by their kind. Rows out of service do not count."""
        for kind, names in kinds.items():
            for table in names.split():
                for record in filter(in_service, self.records.pop(table, [])):
                    record.leave_out(kind)

    def account(
        self,
        no_bearing: Mapping[str, str],
        *,
        empty: Callable[[object], bool] = is_blank,
        own_columns: bool = False,
    ) -> None:
        """Leave out every table and field that was not read, unless it has `no_bearing`.

        That gives, as patterns with spaces between them, the fields of each table, those of every
        table under "*", and whole tables under "". With `own_columns`, the source program is known
        to pass over columns that its user adds, so they are only reported.
        """
        added = []
        for table, records in self.records.items():
            if table not in self._taken:
                if not _pattern(no_bearing.get("", "")).fullmatch(table):
                    records[0].leave_out("unknown-data")
                continue
            known = _pattern(f"{no_bearing.get('*', '')} {no_bearing.get(table, '')}")
            keys = set().union(*(record.values for record in records)) - self._read[table]
            for key in sorted(key for key in keys if not known.fullmatch(key)):
                first = next((row for row in records if not empty(row.values.get(key))), None)
                if first and own_columns:
                    added.append(f"{table}.{key}")
                elif first:
                    first.leave_out("unknown-data", f"{table}.{key}")
        if added:
            self.tables.notices.append(
                f"columns that the file's own program does not use either: {listing(added, 20)}"
            )


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))
