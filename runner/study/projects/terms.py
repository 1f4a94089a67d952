"""Candidate projects and their costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from runner.study.model import BASE, Method, Project
from runner.study.projects.candidates import COSTS, read_candidates
from runner.study.projects.equipment import ACTIONS, FLEET
from runner.study.syntax.document import Document
from runner.study.syntax.names import partition_name
from runner.study.syntax.ranges import NEEDS_YEARS, read_year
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
    is_square = "toot" in read_methods(document) or wants_overlap(document)
    limit = MAX_TOOT_PROJECTS if is_square else MAX_PROJECTS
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
    if not words or document.get("expansion.budget") or wants_overlap(document):
        words.append("pint")
    return tuple(sorted({method for word in words for method in _METHODS[word]}))


def wants_overlap(document: Document) -> bool:
    return bool((stated := document.get("expansion.overlap")) and stated.boolean())


def annuity(capital: float, life: float, rate: float) -> float:
    """The equal payment at each year's end that repays the capital."""
    repaid = -math.expm1(-life * math.log1p(rate))
    return capital * rate / repaid if repaid else capital / life


def present_value(project: Project) -> float:
    """The worth, when its life begins, of 1 at the end of each year of it."""
    if project.life is None or project.rate is None:
        return math.nan
    return 1 / annuity(1.0, project.life, project.rate)


def outlay(project: Project) -> float:
    """What it takes of a budget."""
    if project.capital_cost is not None:
        return project.capital_cost
    return math.nan if project.annual_cost is None else project.annual_cost * present_value(project)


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
    first_year = read_year(given["in_service"]) if "in_service" in given else None
    if first_year and not document.get("grid.year"):
        raise given["in_service"].error(NEEDS_YEARS)
    project = Project(name, annual, capital, life, rate, first_year, bool(given.keys() & FLEET))
    if (budget := document.get("expansion.budget")) and math.isnan(outlay(project)):
        raise budget.error(
            f"'{name}' needs a capital_cost, or an annual_cost with life and discount_rate"
        )
    return project
