"""The [solver] section: every field of `Settings` but the two that are axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from oaopf.errors import InputError
from oaopf.settings import CHOICES, Settings
from runner.study.ipopt import read_options
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value

WIDE_GAP = 0.05

_TYPES = {one.name: str(one.type).removesuffix(" | None") for one in fields(Settings)}
_READERS: dict[str, Callable[[Value], Any]] = {
    "float": Value.amount,
    "int": Value.integer,
    "bool": Value.boolean,
    "str": Value.text,
}


def read_settings(section: dict[str, Value]) -> Settings:
    settings = Settings()
    for key, stated in section.items():
        changed = {key: _value(key, stated)}
        try:
            settings = replace(settings, **changed)
        except InputError as error:
            raise stated.error(str(error).removeprefix(f"{key} ")) from None
    return settings


def check_gap(document: Document, settings: Settings) -> None:
    """A wide gap is likely a percentage that lost its sign."""
    stated, gap = document.get("solver.gap"), settings.gap
    if stated and gap >= WIDE_GAP and not stated.is_percentage:
        document.notices.append(
            f"{stated.place}: {gap:g} is a gap of {gap * 100:g}%, so a cost may be that far from "
            f'the best. For {gap:g}%, write {gap / 100:g}; to mean it, write "{gap * 100:g}%"'
        )


def _value(key: str, stated: Value) -> Any:
    if key == "ipopt":
        return read_options(stated)
    if key == "gap":
        return stated.fraction()
    if key in CHOICES:
        return stated.choice(CHOICES[key])
    return _READERS[_TYPES[key]](stated)
