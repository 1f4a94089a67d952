"""A study as it was written: its file or dictionary, with the flags laid over it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from oaopf.errors import InputError
from oaopf.settings import Settings
from oaopf.text.paths import user_path
from runner.study.node import Node, Source, plain_key
from runner.study.toml import read_toml

StudySource = str | os.PathLike[str] | Mapping[str, Any]

HOURLY_TABLES = ("profile", "availability", "max_mw", "min_mw", "status", "fuel_price", "rating")
SECTIONS = {
    "read": ("costs", "ignore", "dispatchable_loads"),
    "grid": (
        *("load", "hours", "line_limit", "penalty", "voll"),
        *("area_load", "branch_rating", "interface_limit", "cost_factor"),
        *("branch_outage", "unit_outage", "dcline_outage"),
        *HOURLY_TABLES,
        *("base_fuel_price", "profile_hours", "only_days", "only_hours"),
    ),
    "solver": tuple(one.name for one in fields(Settings) if one.name not in ("penalty", "voll")),
    "limits": ("must_run", "must_off", "power_factor", "bus_angle"),
    "expansion": ("candidates", "method", "life", "discount_rate"),
}
TOP = ("case", "coordinates", "unit_names", "encoding", "ignore_columns")
LISTS = ("group", "interface", "project")

_HOMES = {key: f"under [{name}]" for name, keys in SECTIONS.items() for key in keys}
_HOMES |= dict.fromkeys(TOP, "at the top of the file, above every [section]")


@dataclass(frozen=True)
class Document:
    root: Node
    nodes: dict[str, Node]  # by dotted key
    notices: list[str] = field(default_factory=list)

    def get(self, key: str) -> Node | None:
        return self.nodes.get(key)

    def items(self, key: str) -> list[Node]:
        return self.nodes[key].items() if key in self.nodes else []

    def section(self, name: str) -> dict[str, Node]:
        keys = (key for key in SECTIONS[name] if f"{name}.{key}" in self.nodes)
        return {key: self.nodes[f"{name}.{key}"] for key in keys}

    @property
    def encoding(self) -> str | None:
        return self.nodes["encoding"].text() if "encoding" in self.nodes else None


def read_document(source: StudySource, overrides: Mapping[str, Any]) -> Document:
    notices: list[str] = []
    root = _root(source, overrides.get("encoding"), notices)
    nodes = _flatten(root)
    if "encoding" in nodes and notices and not overrides.get("encoding"):
        notices.clear()  # the guessed code page was only needed to find the right one
        root = _root(source, nodes["encoding"].text(), notices)
        nodes = _flatten(root)
    for key, value in overrides.items():
        if value is not None:
            _override(nodes, key, value)
    if "case" not in nodes:
        raise root.error('\'case\' is missing: start with case = "FILE" or "pglib:NAME"')
    return Document(root, nodes, notices)


def _root(source: StudySource, encoding: str | None, notices: list[str]) -> Node:
    if isinstance(source, Mapping):
        return Node(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a path, a case name or a dict, not {type(source).__name__}")
    path = user_path(source)
    # Notepad adds .txt to a name that it does not know.
    if not path.name.lower().endswith((".toml", ".toml.txt")):
        return Node({"case": source})
    content, lines = read_toml(path, encoding, notices)
    return Node(content, Source(str(path), path.parent, lines))


def _flatten(root: Node) -> dict[str, Node]:
    nodes = root.table((*TOP, *SECTIONS, *LISTS), homes=_HOMES)
    for name, keys in SECTIONS.items():
        if name in nodes:
            section = nodes.pop(name).table(keys, homes=_HOMES)
            nodes |= {f"{name}.{key}": node for key, node in section.items()}
    return nodes


def _override(nodes: dict[str, Node], dotted: str, value: Any) -> None:
    """Replace a key's value. The entries of a table, such as `solver.ipopt`, are merged."""
    for part in reversed(dotted.split(".", 2)):
        value = {part: value}
    for key, node in _flatten(Node(value)).items():
        if all(isinstance(item.value, str) for item in node.items()):
            flag = "--" + plain_key(key.rpartition(".")[2]).replace("_", "-")
            node = Node(node.value, Source(flag, is_flag=True))
        old = nodes.get(key)
        if old is not None and key == "solver.ipopt":
            node = replace(node, value=[*old.items(), *node.items()])
        elif old is not None and old.is_table and node.is_table and dotted.count(".") > 1:
            node = replace(node, value=old.entries() | node.entries())
        nodes[key] = replace(node, overridden=old)
