"""Candidate projects, their costs, and the grids that it takes to assess them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from oaopf.case.changes import AddBranches, AddDcLines, Change, Edit, EditInterface
from runner.study.candidates import COSTS, read_candidates
from runner.study.document import Document
from runner.study.identity import digest
from runner.study.model import BASE, BUILD, Comparison, Level, Method, Project
from runner.study.names import partition_name
from runner.study.node import Node, folded
from runner.study.select import Finder
from runner.study.tables import files
from runner.study.works import WORKS

ALL, ALL_BUT = "all", "all-but-"
MAX_PROJECTS = 1000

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


@dataclass(frozen=True)
class Plan:
    """The projects as they apply to one case."""

    grids: tuple[Level, ...]
    comparisons: tuple[Comparison, ...]


def read_projects(document: Document) -> list[Candidate]:
    nodes = document.items("project")
    if listed := document.get("expansion.candidates"):
        nodes += [node for path in files(listed) for node in read_candidates(document, path)]
    if len(nodes) > MAX_PROJECTS:
        raise document.root.error(f"{len(nodes):,} projects are over the limit of {MAX_PROJECTS:,}")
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
        found[folded(name)] = Candidate(_project(name, given, document), node, works)
    return list(found.values())


def read_methods(document: Document) -> tuple[Method, ...]:
    node = document.get("expansion.method")
    words = [item.choice(_METHODS) for item in node.split()] if node else []
    return tuple(sorted({method for word in words or ["pint"] for method in _METHODS[word]}))


def plan(document: Document, finder: Finder, candidates: list[Candidate]) -> Plan:
    """The grids to solve. Two that hold the same changes are one, under the first name."""
    methods = read_methods(document)
    built = {one.project.name: _changes(document, finder, one) for one in candidates}
    digests = {name: digest(_ordered(changes)) for name, changes in built.items()}
    grids = [Level({"project": BASE}, "")]
    places = {"": 0}

    def grid(label: str, names: Iterable[str]) -> int:
        changes = _ordered(change for name in names for change in built[name])
        key = digest(changes) if changes else ""
        if key not in places:
            places[key] = len(grids)
            grids.append(Level({"project": label}, key, changes, stage=BUILD))
        return places[key]

    comparisons = []
    if "pint" in methods:
        comparisons += [Comparison(name, "pint", 0, grid(name, [name])) for name in built]
    if "toot" in methods:
        _refuse_alternatives(candidates, built)
        # A grid with one project goes by that project's name, whichever method asks for it.
        whole = grid(ALL if len(built) != 1 else next(iter(built)), built)
        for name in built:
            others = [other for other in built if other != name]
            without = grid(others[0] if len(others) == 1 else ALL_BUT + name, others)
            comparisons.append(Comparison(name, "toot", without, whole))
    first: dict[str, str] = {}
    for name, key in digests.items():
        if first.setdefault(key, name) != name:
            document.notices.append(f"projects '{first[key]}' and '{name}' build the same grid")
    return Plan(tuple(grids), tuple(comparisons))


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


def _changes(document: Document, finder: Finder, candidate: Candidate) -> list[Change]:
    changes = [change for key, node in candidate.works for change in WORKS[key](finder, node)]
    cells = [cell for change in changes if (cell := _cell(change))]
    if len(set(cells)) < len(cells):
        twice = next(cell for cell in cells if cells.count(cell) > 1)
        raise candidate.node.error(f"'{candidate.project.name}' changes {twice} twice")
    if all(_is_idle(finder, change) for change in changes):
        document.notices.append(
            f"project '{candidate.project.name}' changes nothing in {finder.case.name}"
        )
    return changes


def _is_idle(finder: Finder, change: Change) -> bool:
    before = finder.case
    if isinstance(change, EditInterface):
        return change.apply(before).interfaces == before.interfaces
    if not isinstance(change, Edit):
        return False
    old, new = (getattr(case.branches, change.column) for case in (before, change.apply(before)))
    return bool((old == new).all() or not before.branches.status[change.rows].any())


def _ordered(changes: Iterable[Change]) -> tuple[Change, ...]:
    """Edits in an order of their own; new rows as they were listed, which numbers them."""
    listed = list(changes)
    edits = sorted((change for change in listed if _cell(change)), key=lambda one: str(_cell(one)))
    return (
        *edits,
        *(change for change in listed if isinstance(change, AddBranches)),
        *(change for change in listed if isinstance(change, AddDcLines)),
    )


def _cell(change: Change) -> str | None:
    """The one value that a change alters, in words, or None if it adds a row."""
    if isinstance(change, Edit) and change.rows is not None:
        return f"{change.column} of branch {change.rows[0] + 1}"
    if isinstance(change, EditInterface):
        return f"{change.column} of interface '{change.name}'"
    return None


def _refuse_alternatives(candidates: list[Candidate], built: dict[str, list[Change]]) -> None:
    """TOOT builds every project at once, so no two may want different values in one place."""
    first: dict[str, tuple[str, Edit | EditInterface]] = {}
    for candidate in candidates:
        name = candidate.project.name
        for change in built[name]:
            if isinstance(change, Edit | EditInterface):
                other, earlier = first.setdefault(str(_cell(change)), (name, change))
                if change.how != earlier.how or (
                    change.how == "set" and change.value != earlier.value
                ):
                    raise candidate.node.error(
                        f"'{other}' and '{name}' both change {_cell(change)}, so TOOT cannot "
                        'build them together; compare alternatives with method = "pint"'
                    )
