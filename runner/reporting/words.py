"""Money and notices as a reader of the report wants them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pandas as pd

_SCALES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
_COMMAND = r"(?:(?<![\w'-])--[a-z]|`oaopf )"


@dataclass(frozen=True)
class Money:
    currency: str

    def __call__(self, amount: float, signed: bool = False) -> str:
        """To three digits, such as $20.8M or EUR 412k. More would claim what no gap allows."""
        if pd.isna(amount):
            return "–"
        size = float(f"{abs(amount):.3g}") if abs(amount) >= 0.005 else 0.0
        scale, letter = next((one for one in _SCALES if size >= one[0]), (1, ""))
        size /= scale
        digits = 0 if size >= 100 or not size else 1 if size >= 10 else 2
        return self._with_sign(amount * bool(size), f"{size:,.{digits}f}{letter}", signed)

    def price(self, amount: float, signed: bool = False) -> str:
        if pd.isna(amount):
            return "–"
        return self._with_sign(round(amount, 2), f"{abs(amount):,.2f}", signed)

    def range(self, low: float, high: float, signed: bool = False) -> str:
        if pd.isna(low + high):
            return "–"
        return " to ".join(dict.fromkeys(self(end, signed) for end in (low, high)))

    def per(self, what: str) -> str:
        return f"{self.currency} per {what}"

    def _with_sign(self, amount: float, digits: str, signed: bool) -> str:
        sign = "−" if amount < 0 else "+" * (signed and amount > 0)
        return f"{sign}{self.currency}{chr(160) * self.currency[-1].isalpha()}{digits}"


def without_flags(notice: str) -> str:
    """A notice less its advice for the command line, which a reader of the page cannot take."""
    notice = re.sub(rf" \([^()]*{_COMMAND}[^()]*\)", "", notice)
    clauses = re.split(r"(?=[;:.] )", notice)
    return "".join(one for one in clauses if not re.search(_COMMAND, one)).lstrip(";:. ")


def sentence(notice: str) -> str:
    text = without_flags(notice)
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))
