"""Putting the report together."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from oaopf import __version__
from oaopf.errors import InputError
from runner.analysis import files
from runner.analysis.benefits import check_terms
from runner.analysis.pairs import SIDES, compare, list_pairs
from runner.analysis.query import Where, conditions
from runner.analysis.scope import ID, PENDING, Scope
from runner.reporting.axes import along_axes
from runner.reporting.bounds import bounds
from runner.reporting.focus import Focus
from runner.reporting.markup import Html, tag
from runner.reporting.network import Network
from runner.reporting.overview import overview
from runner.reporting.page import Page
from runner.reporting.prices import prices
from runner.reporting.projects import projects
from runner.reporting.security import security
from runner.reporting.units import commitment, uplift
from runner.store import Address, Results, open_results

Sections = Mapping[str, list[Html | None]]

_CASES = 12  # shown in detail


def report(
    folder: Address | Results,
    out: str | os.PathLike[str] | None = None,
    *,
    where: Where = None,
    voll: float | None = None,
    hours_per_year: float | None = None,
) -> str:
    """Write the report to `out`, or else to ``report.html`` in the folder; return its address.

    `where` keeps some values of any axis, ``case`` or ``project``. The rest is as in `expansion`.
    """
    check_terms(voll, hours_per_year)
    path = None if out is None else files.destination(out, (".html", ".htm"))
    whole = Scope.whole(open_results(folder))
    wanted = conditions(where, whole.labels)
    content = _page(whole, wanted, voll, hours_per_year).encode("utf-8", "backslashreplace")
    if path is None:
        try:
            return whole.results.write("report.html", content)
        except OSError as error:
            raise InputError(f"{error}. Give --out FILE.html to write it elsewhere") from error
    with files.replacing(path) as staged:
        staged.write_bytes(content)
    return str(path)


def _page(
    whole: Scope, wanted: Mapping[str, Any], voll: float | None, hours_per_year: float | None
) -> str:
    page, scope = Page(), whole.where(wanted)
    frame = scope.frame
    solved = frame["case"][~frame["status"].isin(["failed", PENDING])].unique()
    cases, pairs = list(solved[:_CASES]), _pairs(whole, scope)
    links: list[Html] = []
    chapters: list[Html] = []
    for at, case in enumerate(cases):
        focus = Focus(scope.only(frame["case"] == case), len(cases))
        network = Network(focus.case, scope.results.coordinates.get(case))
        own = pairs[pairs["case"] == case].reset_index(drop=True)
        sections = {
            "Projects": projects(page, whole, own, voll, hours_per_year),
            "Cost and losses": along_axes(page, focus),
            "Prices": prices(page, focus, network),
            "Security": security(focus),
            "Units": commitment(page, focus, network),
            "Uplift": uplift(page, focus, network),
            "Convergence": bounds(page, focus),
        }
        for found, parts in zip((links, chapters), _sections(sections, f"-{at + 1}"), strict=True):
            found.append(tag("div", *parts, data_case=at, hidden="" if at else None))
    first = overview(scope)
    if len(solved) > _CASES:
        more = (
            f"Charts cover {_CASES} of {len(solved)} cases; choose others with --where case=NAME."
        )
        first.append(tag("p", more, class_="warning"))
    first_link, first_section = _sections({"What ran": first}, "")
    menu = tag("select", *(tag("option", case) for case in cases), id="case", aria_label="Case")
    title, header = _header(scope, wanted)
    footer = f"Money is in each case's own currency. Written by oaopf {__version__}."
    return page.render(
        title,
        header,
        tag("nav", *first_link, *links, menu if len(cases) > 1 else None),
        tag("main", *first_section, *chapters),
        tag("footer", footer),
    )


def _pairs(whole: Scope, scope: Scope) -> pd.DataFrame:
    """The compared pairs that have a side within the scope."""
    if not whole.results.projects:
        return pd.DataFrame({"case": []})
    pairs = list_pairs(whole)
    inside = whole.frame[ID].isin(scope.frame[ID]).to_numpy()
    pairs = pairs[inside[pairs[list(SIDES)].to_numpy()].any(axis=1)].reset_index(drop=True)
    return compare(whole, pairs) if len(pairs) else pairs


def _sections(sections: Sections, ending: str) -> tuple[list[Html], list[Html]]:
    """A link to each section that has something to show, and those sections."""
    links, shown = [], []
    for title, cards in sections.items():
        if any(cards):
            id = title.lower().replace(" ", "-") + ending
            links.append(tag("a", title, href=f"#{id}"))
            shown.append(
                tag("section", tag("h2", title), tag("div", *cards, class_="cards"), id=id)
            )
    return links, shown


def _header(scope: Scope, wanted: Mapping[str, Any]) -> tuple[str, Html]:
    names, settings = scope.frame["case"].unique(), scope.results.study.settings
    title = ", ".join(names) if len(names) <= 3 else f"{len(names)} cases"
    facts = []
    if len(names) == 1:
        case = scope.results.cases[names[0]]
        sizes = {"buses": case.buses, "units": case.generators, "branches": case.branches}
        facts.append(", ".join(f"{len(rows):,} {noun}" for noun, rows in sizes.items()))
    facts.append(f"model {settings.model}, commit {settings.commit}, gap {100 * settings.gap:g}%")
    if wanted:
        facts.append(f"filtered by {', '.join(wanted)}")
    return f"{title}: study report", tag("header", tag("h1", title), tag("p", " · ".join(facts)))
