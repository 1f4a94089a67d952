"""Putting the report together."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from oaopf import __version__
from oaopf.errors import InputError, check_type
from runner.analysis import files
from runner.analysis.benefits import check_terms
from runner.analysis.pairs import SIDES, compare, list_pairs
from runner.analysis.query import Where, conditions
from runner.analysis.scope import ID, PENDING, Scope
from runner.analysis.weights import filtered_axes
from runner.reporting.answer import answer
from runner.reporting.axes import along_axes
from runner.reporting.bounds import bounds
from runner.reporting.energy import energy
from runner.reporting.focus import Focus
from runner.reporting.gallery import Figures
from runner.reporting.markup import Html, tag
from runner.reporting.network import Network
from runner.reporting.overview import overview
from runner.reporting.page import Page
from runner.reporting.prices import prices
from runner.reporting.projects import projects
from runner.reporting.ranking import Ranking
from runner.reporting.security import security
from runner.reporting.units import commitment, uplift
from runner.reporting.words import Money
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
    currency: str | None = None,
) -> str:
    """Write the report to `out`, or else to ``report.html`` in the folder; return its address.

    `where` keeps some values of any axis, ``case`` or ``project``. `currency` names the case's
    money, in place of the study's key. The rest is as in `expansion`.
    """
    path = None if out is None else files.destination(out, (".html", ".htm"))
    results = open_results(folder)
    page, parts = _page(results, where, voll, hours_per_year, currency)
    content = page.render(*parts).encode("utf-8", "backslashreplace")
    if path is None:
        try:
            return results.write("report.html", content)
        except OSError as error:
            raise InputError(f"{error}. Give --out FILE.html to write it elsewhere") from error
    with files.replacing(path) as staged:
        staged.write_bytes(content)
    return str(path)


def figures(
    folder: Address | Results,
    *,
    where: Where = None,
    voll: float | None = None,
    hours_per_year: float | None = None,
    currency: str | None = None,
) -> Figures:
    """The report's charts by their titles, as Plotly figures that a notebook shows one by one."""
    return Figures(_page(open_results(folder), where, voll, hours_per_year, currency)[0].figures)


def _page(
    results: Results,
    where: Where,
    voll: float | None,
    hours_per_year: float | None,
    currency: str | None,
) -> tuple[Page, list[Any]]:
    check_terms(voll, hours_per_year)
    currency = check_type("currency", currency, str | None, "text") or results.study.currency
    whole = Scope.whole(results)
    wanted = conditions(where, whole.labels)
    page, scope = Page(Money(currency.strip() or "$")), whole.where(wanted)
    frame = scope.frame
    solved = frame["case"][~frame["status"].isin(["failed", PENDING])].unique()
    cases, pairs = list(solved[:_CASES]), _pairs(whole, scope)
    terms = voll, hours_per_year, filtered_axes(wanted)
    links: list[Html] = []
    chapters: list[Html] = []
    for at, case in enumerate(cases):
        page.prefix = f"{case}: " * (len(cases) > 1)
        focus = Focus(scope.only(frame["case"] == case), len(cases))
        own = pairs[pairs["case"] == case].reset_index(drop=True)
        ranking = Ranking(whole, own, page.money, *terms) if len(own) else None
        sections = _chapter(page, focus, ranking, hours_per_year)
        for found, parts in zip((links, chapters), _sections(sections, f"-{at + 1}"), strict=True):
            found.append(tag("div", *parts, data_case=at, hidden="" if at else None))
    said = f"Charts cover the first {_CASES} of {len(solved)} cases. " * (len(solved) > _CASES)
    if pending := int((frame["status"] == PENDING).sum()):
        said += (
            f"The study is unfinished: {pending:,} of {len(frame):,} scenarios are not solved yet."
        )
    warning = tag("p", said, class_="warning top") if said else None
    last_link, last_section = _sections({"What ran": overview(scope)}, "")
    menu = tag("select", *(tag("option", case) for case in cases), id="case", aria_label="Case")
    title, header = _header(scope, wanted)
    footer = "The study names no currency, so $ stands for the case's own. " * (not currency)
    return page, [
        title,
        header,
        tag("nav", *links, *last_link, menu if len(cases) > 1 else None),
        tag("main", warning, *chapters, *last_section),
        tag("footer", f"{footer}Written by oaopf {__version__}."),
    ]


def _chapter(
    page: Page, focus: Focus, ranking: Ranking | None, hours_per_year: float | None
) -> Sections:
    results, grids = focus.scope.results, dict.fromkeys(focus.frame["project"])
    best = ranking.rows["project"].unique() if ranking else []
    built = {
        name: results.catalog.grid(focus.name, name) for name in [*best, *grids] if name in grids
    }
    network = Network(focus.case, results.coordinates.get(focus.name), built, best)
    return {
        "The answer": answer(page, focus, ranking, hours_per_year),
        "Projects": projects(page, ranking),
        "Energy": energy(page, focus),
        "Prices": prices(page, focus, network),
        "Security": security(page.money, focus),
        "Units": commitment(page, focus, network),
        "Uplift": uplift(page, focus),
        "Cost and losses": along_axes(page, focus),
        "Convergence": bounds(page, focus),
    }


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
    names = scope.frame["case"].unique()
    title = ", ".join(names) if len(names) <= 3 else f"{len(names)} cases"
    facts = []
    if len(names) == 1:
        case = scope.results.cases[names[0]]
        sizes = {"buses": case.buses, "units": case.generators, "branches": case.branches}
        facts.append(", ".join(f"{len(rows):,} {noun}" for noun, rows in sizes.items()))
    study = scope.results.study
    facts.append("full AC power flow" if study.settings.model == "ac" else "relaxed power flow")
    facts += ["N-1 security"] * any(case.security for case in study.cases.values())
    facts += ["linked hours"] * bool(study.calendar)
    if wanted:
        facts.append(f"filtered by {', '.join(wanted)}")
    return f"{title}: study report", tag("header", tag("h1", title), tag("p", " · ".join(facts)))
