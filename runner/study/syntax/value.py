"""A value from a study file, a flag or a table, with the place that a message about it names."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from oaopf.errors import InputError, did_you_mean
from oaopf.text.numbers import parse_number, reading
from oaopf.text.paths import user_path
from runner.study.syntax.toml import KeyPath

MAX_VALUES = 100_000

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Source:
    name: str = ""  # a file, a line of a table, or a flag
    folder: Path | None = None  # what its paths are relative to
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    is_flag: bool = False


@dataclass(frozen=True)
class Value:
    value: Any
    source: Source = field(default_factory=Source)
    key: KeyPath = ()
    overridden: Value | None = None  # what the study file had here before a flag

    @property
    def place(self) -> str:
        starts = (self.key[:end] for end in range(len(self.key), 0, -1))
        line = next((self.source.lines[key] for key in starts if key in self.source.lines), None)
        where = self.source.name + (f", line {line}" if line else "")
        dotted = ".".join(part for part in self.key if isinstance(part, str))
        return ": ".join(part for part in (where, dotted) if part) or "the study"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def expected(self, what: str) -> InputError:
        kinds = ((Mapping, "a table"), (list | tuple, "a list"))
        kind = next((name for kind, name in kinds if isinstance(self.value, kind)), None)
        shown = str(self.value).lower() if isinstance(self.value, bool) else repr(self.value)[:60]
        return self.error(f"must be {what}, not {kind or shown}")

    def child(self, part: str | int, value: Any) -> Value:
        return value if isinstance(value, Value) else Value(value, self.source, (*self.key, part))

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    def entries(self) -> dict[str, Value]:
        """A table whose keys are the user's own names."""
        if not self.is_table:
            raise self.expected("a table of key = value")
        given = ((str(key), value) for key, value in self.value.items() if value is not None)
        return {key: self.child(key, value) for key, value in given}

    def table(
        self, keys: Collection[str], required: Iterable[str] = (), homes: Mapping[str, str] = {}
    ) -> dict[str, Value]:
        """A table with these keys only. `homes` says where keys of other tables belong."""
        found: dict[str, Value] = {}
        for typed, stated in self.entries().items():
            key = plain_key(typed)
            if key in found:
                raise stated.error("is given twice")
            if key not in keys:
                hint = f"it belongs {homes[key]}" if key in homes else did_you_mean(key, keys)
                raise stated.error(f"unknown key; {hint}")
            found[key] = stated
        for key in required:
            if key not in found:
                raise self.error(f"'{key}' is missing")
        return found

    def items(self) -> list[Value]:
        """A list, for which one value may stand."""
        value = self.value.tolist() if isinstance(self.value, np.ndarray) else self.value
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection):
            return [replace(self, value=value)]
        if len(value) > MAX_VALUES:
            raise self.error(f"{len(value):,} values are over the limit of {MAX_VALUES:,}")
        return [self.child(at, item) for at, item in enumerate(value)]

    def split(self) -> list[Value]:
        """A list that may also be typed as `1,0.9` or, with decimal commas, as `1;0,9`."""
        return [part for item in self.items() for part in item._parts()]

    def _parts(self) -> list[Value]:
        text = self.value
        if not isinstance(text, str):
            return [self]
        if self.source.is_flag:
            text = text.strip().removeprefix("[").removesuffix("]")
        elif reading(text, ",") is not None or reading(text, ".") is not None:
            return [self]
        parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
        if len(parts) > 1 and any(re.fullmatch(r"0\d+", part) for part in parts):
            raise self.error(
                f"commas separate the values of '{text[:60]}': "
                "write decimals with a point, and thousands with no comma"
            )
        return [replace(self, value=part) for part in parts if part]

    def text(self) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | os.PathLike):
            raise self.expected("text")
        text = str(self.value).strip()
        if not text:
            raise self.error("is empty")
        if any(unicodedata.category(char) in ("Cc", "Cs") for char in text):
            raise self.error(f"{text[:60]!r} holds a control character")
        return text

    def name(self) -> str:
        """Text with plain spaces, and composed: macOS spells Korean and accents another way."""
        plain = " ".join(self.value.split()) if isinstance(self.value, str) else self.value
        return unicodedata.normalize("NFC", replace(self, value=plain).text())

    def path(self) -> Path:
        return user_path(self.text(), self.source.folder)

    def choice(self, choices: Collection[str]) -> str:
        word = folded(self.text())
        if word not in choices:
            raise self.error(f"unknown value '{word[:60]}'; {did_you_mean(word, choices)}")
        return word

    def boolean(self) -> bool:
        truth = _TRUTH.get(str(self.value).strip().lower())
        if truth is None:
            raise self.expected("true or false")
        return truth

    @property
    def is_percentage(self) -> bool:
        return isinstance(self.value, str) and self.value.rstrip().endswith(("%", "％"))

    def number(self, least: float = -math.inf, *, above: float = -math.inf) -> float:
        if isinstance(self.value, bool) or not isinstance(self.value, str | Real):
            raise self.expected("a number")
        try:
            value = parse_number(self.value) if isinstance(self.value, str) else float(self.value)
        except InputError as error:
            raise self.error(str(error)) from None
        except OverflowError:
            raise self.error("is too large") from None
        if not math.isfinite(value):
            raise self.expected("a finite number")
        if value < least:
            bound = "must not be negative" if least == 0 else f"must be {least:g} or more"
            raise self.error(f"{bound}, but is {value:g}")
        if value <= above:
            raise self.error(f"must be above {above:g}, but is {value:g}")
        return value + 0.0

    def amount(self, least: float = -math.inf, *, above: float = -math.inf) -> float:
        """A number with a unit, such as MW, of which a percentage means nothing."""
        if self.is_percentage:
            raise self.expected("an amount in its own unit")
        return self.number(least, above=above)

    def fraction(self, most: float = 1.0, *, above: float = -math.inf) -> float:
        """A number from 0 to `most`. A larger one is taken for a percentage without its sign."""
        value = self.number(0, above=above)
        if value > most:
            hint = f"; for {value:g}%, write {value / 100:g}" if value <= 100 * most else ""
            raise self.error(f"must be at most {most:g}, but is {value:g}{hint}")
        return value

    def integer(self, least: float = -math.inf) -> int:
        value = self.number(least)
        if not value.is_integer() or abs(value) > 2**53 or self.is_percentage:
            raise self.expected("a whole number")
        return int(value)


def plain_key(typed: str) -> str:
    """`Line-Limit` and `line limit` are `line_limit`."""
    return re.sub(r"[\s_-]+", "_", folded(typed))


def fits(pattern: str, name: str) -> bool:
    """Whether a name fits a pattern, in which * is any run of characters and ? is any one."""
    return fnmatchcase(folded(name), folded(pattern).replace("[", "[[]"))


def folded(name: str) -> str:
    """A name as it is compared: letter case, spacing and Unicode form do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
