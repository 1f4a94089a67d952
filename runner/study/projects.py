"""Candidate projects and their costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from runner.study.candidates import COSTS, read_candidates
from runner.study.document import Document
from runner.study.model import BASE, Method, Project
from runner.study.names import partition_name
from runner.study.node import Node, folded
from runner.study.tables import files
from runner.study.works import WORKS

ALL, ALL_BUT = "all", "all-but-"
MAX_PROJECTS = 1000
MAX_TOOT_PROJECTS = 200  # each grid holds all the others, so the work grows with the square

_METHODS: dict[str, tuple[Method, ...]] = {
    "pint": ("pint",),
    "toot": ("toot",),
    "both": ("pint", "toot"),
}


@dataclass(frozen=True)
class Candidate:
    project: Project
    node: Node
    works: tuple[tuple[str, Node], ...]
    cost: Node | None  # as it was given


def read_projects(document: Document) -> list[Candidate]:
    nodes = document.items("project")
    if listed := document.get("expansion.candidates"):
        nodes += [node for path in files(listed) for node in read_candidates(document, path)]
    limit = MAX_TOOT_PROJECTS if "toot" in read_methods(document) else MAX_PROJECTS
    if len(nodes) > limit:
        raise document.root.error(f"{len(nodes):,} projects are over the limit of {limit:,}")
    found: dict[str, Candidate] = {}
    for node in nodes:
        given = node.table(("name", *COSTS, *WORKS), required=["name"])
        name = partition_name(given["name"])
        if folded(name) in (BASE, ALL) or folded(name).startswith(ALL_BUT):
            raise given["name"].error(f"'{name}' is the name of a reference grid: choose another")
        if folded(name) in found:
            raise given["name"].error(f"'{name}' is also at {found[folded(name)].node.place}")
        works = tuple((key, item) for key in WORKS if key in given for item in given[key].items())
        if not works:
            raise node.error(f"'{name}' builds nothing: give one of {', '.join(WORKS)}")
        cost = given.get("capital_cost") or given.get("annual_cost")
        found[folded(name)] = Candidate(_project(name, given, document), node, works, cost)
    return list(found.values())


def read_methods(document: Document) -> tuple[Method, ...]:
    node = document.get("expansion.method")
    words = [item.choice(_METHODS) for item in node.split()] if node else []
    return tuple(sorted({method for word in words or ["pint"] for method in _METHODS[word]}))


def annuity(capital: float, life: float, rate: float) -> float:
    """The equal payment at each year's end that repays the capital."""
    repaid = -math.expm1(-life * math.log1p(rate))
    return capital * rate / repaid if repaid else capital / life


def _project(name: str, given: dict[str, Node], document: Document) -> Project:
    terms = document.section("expansion") | given
    annual, capital = (given[key].amount() if key in given else None for key in COSTS[:2])
    life = terms["life"].amount(1) if "life" in terms else None
    rate = terms["discount_rate"].fraction(0.5) if "discount_rate" in terms else None
    if capital is not None:
        if annual is not None:
            raise given["capital_cost"].error("give annual_cost or capital_cost, not both")
        if life is None or rate is None:
            raise given["capital_cost"].error(
                "needs life and discount_rate, beside it or under [expansion]"
            )
        annual = annuity(capital, life, rate)
    return Project(name, annual, capital, life, rate)
