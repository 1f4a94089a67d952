"""What a user asks for: the columns to group by, and the values to keep."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from oaopf.case.data import Bools
from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.text.numbers import parse_number

By = str | Sequence[str] | None
Where = Mapping[str, Any] | None

_ALIASES = {
    "unit": "gen",
    "generator": "gen",
    "scenario": "scenario_id",
    "voll": "voll_given",
}
_SPOKEN = {"scenario_id": "scenario", "voll_given": "voll"}


def group_names(by: By, known: Collection[str]) -> list[str]:
    """`by` as column names. One text may hold several, with commas between them."""
    check_type("by", by, Sequence | None, "a name or a list of names")
    texts = [by] if isinstance(by, str) else by or ()
    words = [word for text in texts for word in str(text).split(",") if word.strip()]
    return list(dict.fromkeys(_column(word, known, "group") for word in words))


def conditions(where: Where, known: Collection[str]) -> dict[str, Any]:
    """`where` under its column names."""
    if not isinstance(where, Mapping | None):
        raise InputError(f"where must be a dict such as {{'load': 0.9}}, not {where!r}")
    found = {}
    for word, wanted in (where or {}).items():
        if (name := _column(str(word), known, "filter")) in found:
            raise InputError(f"the filter names {name} twice: give its values as one list")
        found[name] = wanted
    return found


def matching(name: str, values: pd.Series, wanted: Any) -> Bools:
    """The values asked for: one, a list, or text such as ``1,0.9`` or ``8..20``.

    Each item must match something, so that a slip of the finger is not an empty answer.
    """
    keep = np.zeros(len(values), dtype=bool)
    for item in _items(wanted, set(values.dropna().unique())):
        if item is None:
            found = values.isna().to_numpy()
        elif pd.api.types.is_numeric_dtype(values):
            low, high = _bounds(name, item)
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            found = (numbers >= low - 1e-12 * abs(low)) & (numbers <= high + 1e-12 * abs(high))
        else:
            found = _matching_text(name, values, str(item))
        if not found.any():
            choices = [text_of(value) for value in values.dropna().unique()]
            hint = did_you_mean("" if values.dtype.kind in "iuf" else str(item), choices)
            raise InputError(f"nothing here has {name} = {item}: {hint}")
        keep |= found
    return keep


def check_top(top: int | None) -> None:
    if top is not None and (isinstance(top, bool) or not isinstance(top, Integral) or top < 1):
        raise InputError(f"top must be a whole number from 1, not {top!r}")


def text_of(label: object) -> str:
    """An axis value as a person would type it."""
    if pd.isna(label):
        return "none"
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def _column(word: str, known: Collection[str], verb: str) -> str:
    name = _folded(word).replace("-", "_")
    name = name if name in known else _ALIASES.get(name, name)
    if name not in known:
        hint = did_you_mean(word.strip(), [_SPOKEN.get(one, one) for one in known])
        raise InputError(f"cannot {verb} by '{word.strip()}': {hint}")
    return name


def _items(wanted: Any, present: set[Any]) -> list[Any]:
    if isinstance(wanted, str):  # a name may itself hold a comma
        return [wanted] if wanted in present else [part.strip() for part in wanted.split(",")]
    if isinstance(wanted, Iterable):
        return [item for one in wanted for item in _items(one, present)]
    return [wanted]


def _bounds(name: str, item: Any) -> tuple[float, float]:
    if isinstance(item, Real):
        return float(item), float(item)
    low, dots, high = (part.strip() for part in str(item).partition(".."))
    try:
        if not dots:
            return parse_number(low), parse_number(low)
        return parse_number(low) if low else -math.inf, parse_number(high) if high else math.inf
    except ValueError:
        raise InputError(f"{name} takes numbers such as 1, 1,2 or 1..5, not '{item}'") from None


def _matching_text(name: str, values: pd.Series, text: str) -> Bools:
    present = values.dropna().unique()
    same = [one for one in present if one == text]
    same = same or [one for one in present if _folded(one) == _folded(text)]
    if name == "scenario_id" and text:
        same = [one for one in present if one.startswith(text.lower())]
    return values.isin(same).to_numpy()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().casefold()
