"""Numbers as people type them."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal

from oaopf.errors import InputError

Decimal = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII | re.I)
_GROUPS = r"[+-]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?"
_GROUPED = {
    ".": re.compile(_GROUPS.format(", '_", "."), re.ASCII),
    ",": re.compile(_GROUPS.format(". '_", ","), re.ASCII),
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf", "\u200b": None, "\ufeff": None})
_CURRENCIES = "$€£₩¥ "


def parse_number(text: str, decimal: Decimal | None = None) -> float:
    """The value of `90%`, `1 000`, `0,9`, `1,234.5` and the like. The caller adds the place.

    Without a known `decimal` mark, a point is one, and `1,234` is refused as ambiguous.
    """
    point, comma = reading(text, "."), reading(text, ",")
    if decimal is not None:
        value, other = (point, comma) if decimal == "." else (comma, point)
        if value is None and other is not None:
            raise InputError(
                f"'{text.strip()}' does not use the decimal mark '{decimal}' of the rest"
            )
    elif point is not None and comma is not None and point != comma and "," in text:
        raise InputError(
            f"'{text.strip()}' could be {point:.15g} or {comma:.15g}: write one of those"
        )
    else:
        value = comma if point is None else point
    if value is None:
        raise InputError(f"'{text.strip()[:60]}' is not a number")
    return value


def reading(text: str, decimal: Decimal) -> float | None:
    """The value of the text if `decimal` is its decimal mark, or None if it has none then."""
    if not text.isascii():
        if any(unicodedata.category(char) == "No" for char in text):  # 10² is not 102
            return None
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = text.strip().removeprefix("'")  # a spreadsheet's mark for a number kept as text
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    sign = text[:1] if text[:1] in ("+", "-") else ""
    text = sign + text[len(sign) :].strip(_CURRENCIES)
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    if percent and not set(text) & set("eEiI"):
        return float(text + "e-2")  # 7% is exactly the 0.07 that would have been typed
    return float(text) / 100 if percent else float(text)
