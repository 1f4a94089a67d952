"""The [solver] section: every field of `Settings` but the two that are axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from oaopf.errors import InputError
from oaopf.settings import CHOICES, Settings
from oaopf.text.numbers import reading
from runner.study.document import Document
from runner.study.node import Node

WIDE_GAP = 0.05

_TYPES = {one.name: str(one.type).removesuffix(" | None") for one in fields(Settings)}
_READERS: dict[str, Callable[[Node], Any]] = {
    "float": Node.amount,
    "int": Node.integer,
    "bool": Node.boolean,
    "str": Node.text,
}


def read_settings(section: dict[str, Node]) -> Settings:
    settings = Settings()
    for key, node in section.items():
        changed = {key: _value(key, node)}
        try:
            settings = replace(settings, **changed)
        except InputError as error:
            raise node.error(str(error).removeprefix(f"{key} ")) from None
    return settings


def check_gap(document: Document, settings: Settings) -> None:
    """A wide gap is likely a percentage that lost its sign."""
    node, gap = document.get("solver.gap"), settings.gap
    if node and gap >= WIDE_GAP and not node.is_percentage:
        document.notices.append(
            f"{node.place}: {gap:g} is a gap of {gap * 100:g}%, so a cost may be that far from "
            f'the best. For {gap:g}%, write {gap / 100:g}; to mean it, write "{gap * 100:g}%"'
        )


def _value(key: str, node: Node) -> Any:
    if key == "ipopt":
        return dict(sorted(_ipopt_options(node).items()))
    if key == "gap":
        return node.fraction()
    if key in CHOICES:
        return node.choice(CHOICES[key])
    return _READERS[_TYPES[key]](node)


def _ipopt_options(node: Node) -> dict[str, str | int | float]:
    """From tables, and from KEY=VALUE texts. A later value wins."""
    given: dict[str, Node] = {}
    for item in node.items():
        if item.is_table:
            given |= item.entries()
            continue
        key, equals, value = item.text().partition("=")
        if not (key and equals and value):
            raise item.expected("KEY=VALUE, such as linear_solver=ma57")
        given[key] = replace(item, value=value)
    return {key.strip().lower(): _ipopt_value(value) for key, value in given.items()}


def _ipopt_value(node: Node) -> str | int | float:
    if isinstance(node.value, bool):
        return "yes" if node.value else "no"
    if isinstance(node.value, str) and reading(node.value, ".") is None:
        return node.text()
    return node.integer() if str(node.value).strip().lstrip("+-").isdigit() else node.number()
