"""Candidate projects and their costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from runner.study.model import BASE, Method, Project
from runner.study.projects.actions import ACTIONS
from runner.study.projects.candidates import COSTS, read_candidates
from runner.study.syntax.document import Document
from runner.study.syntax.names import partition_name
from runner.study.syntax.tables import files
from runner.study.syntax.value import Value, folded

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
    stated: Value
    actions: tuple[tuple[str, Value], ...]
    cost: Value | None  # as it was given


def read_projects(document: Document) -> list[Candidate]:
    values_by_key = document.items("project")
    if listed := document.get("expansion.candidates"):
        values_by_key += [
            stated for path in files(listed) for stated in read_candidates(document, path)
        ]
    limit = MAX_TOOT_PROJECTS if "toot" in read_methods(document) else MAX_PROJECTS
    if len(values_by_key) > limit:
        raise document.root.error(
            f"{len(values_by_key):,} projects are over the limit of {limit:,}"
        )
    found: dict[str, Candidate] = {}
    for stated in values_by_key:
        given = stated.table(("name", *COSTS, *ACTIONS), required=["name"])
        name = partition_name(given["name"])
        if folded(name) in (BASE, ALL) or folded(name).startswith(ALL_BUT):
            raise given["name"].error(f"'{name}' is the name of a reference grid: choose another")
        if folded(name) in found:
            raise given["name"].error(f"'{name}' is also at {found[folded(name)].stated.place}")
        actions = tuple(
            (key, item) for key in ACTIONS if key in given for item in given[key].items()
        )
        if not actions:
            raise stated.error(f"'{name}' builds nothing: give one of {', '.join(ACTIONS)}")
        cost = given.get("capital_cost") or given.get("annual_cost")
        found[folded(name)] = Candidate(_project(name, given, document), stated, actions, cost)
    return list(found.values())


def read_methods(document: Document) -> tuple[Method, ...]:
    stated = document.get("expansion.method")
    words = [item.choice(_METHODS) for item in stated.split()] if stated else []
    return tuple(sorted({method for word in words or ["pint"] for method in _METHODS[word]}))


def annuity(capital: float, life: float, rate: float) -> float:
    """The equal payment at each year's end that repays the capital."""
    repaid = -math.expm1(-life * math.log1p(rate))
    return capital * rate / repaid if repaid else capital / life


def _project(name: str, given: dict[str, Value], document: Document) -> Project:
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
