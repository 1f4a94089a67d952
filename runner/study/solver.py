"""The [solver] section: every field of `Settings` but the two that are axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from oaopf.errors import InputError
from oaopf.settings import CHOICES, Settings
from oaopf.text.numbers import reading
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
        return dict(sorted(_ipopt_options(stated).items()))
    if key == "gap":
        return stated.fraction()
    if key in CHOICES:
        return stated.choice(CHOICES[key])
    return _READERS[_TYPES[key]](stated)


def _ipopt_options(stated: Value) -> dict[str, str | int | float]:
    """From tables, and from KEY=VALUE texts. A later value wins."""
    given: dict[str, Value] = {}
    for item in stated.items():
        if item.is_table:
            given |= item.entries()
            continue
        key, equals, value = item.text().partition("=")
        if not (key and equals and value):
            raise item.expected("KEY=VALUE, such as linear_solver=ma57")
        given[key] = replace(item, value=value)
    return {key.strip().lower(): _ipopt_value(value) for key, value in given.items()}


def _ipopt_value(stated: Value) -> str | int | float:
    if isinstance(stated.value, bool):
        return "yes" if stated.value else "no"
    if isinstance(stated.value, str) and reading(stated.value, ".") is None:
        return stated.text()
    return stated.integer() if str(stated.value).strip().lstrip("+-").isdigit() else stated.number()
