"""Reading and checking a whole study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from oaopf.case.data import Case
from oaopf.settings import Settings
from runner.study.axes.futures import Futures
from runner.study.axes.numeric import Dimension, case_dimensions, common_dimensions
from runner.study.axes.outages import outage_dimensions
from runner.study.axes.profiles import Hourly, read_hourly
from runner.study.cases import case_entries, read_cases
from runner.study.coordinates import read_coordinates
from runner.study.fleet import case_notices
from runner.study.identity import digest, sweep_key
from runner.study.ipopt import check_options
from runner.study.limits import has_ties, prepare
from runner.study.model import Study, Sweep
from runner.study.projects.plan import plan
from runner.study.projects.terms import read_projects
from runner.study.reserves import with_reserves
from runner.study.schedule.check import check_schedule
from runner.study.schedule.units import is_linked, with_schedule
from runner.study.security import read_security
from runner.study.select import Finder
from runner.study.solver import check_gap, read_settings
from runner.study.syntax.document import Document, StudySource, read_document
from runner.study.syntax.frames import frames_as_files
from runner.study.unit_names import with_unit_names

MAX_SCENARIOS = 5_000_000
ALTERNATIVES, LINKED_ALTERNATIVES = 6, 4  # in a study with projects, for the ranges of their gains


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, a single case, or a dict shaped like a study file.

    `overrides` maps dotted study keys, such as ``"grid.load"``, to values that win over the
    source's. Whatever would stop a solve from starting raises `InputError` here.
    """
    with frames_as_files([source, overrides or {}]) as ((source, overrides), without_folder):
        study = _load(read_document(source, overrides))
    return replace(study, notices=tuple(map(without_folder, study.notices)))


def _load(document: Document) -> Study:
    settings = read_settings(document.section("solver"))
    check_gap(document, settings)
    check_options(document)
    entries, common = case_entries(document), common_dimensions(document)
    candidates, budget = read_projects(document), document.get("expansion.budget")
    if candidates and not document.get("solver.alternatives"):
        count = LINKED_ALTERNATIVES if is_linked(document) else ALTERNATIVES
        settings = replace(settings, alternatives=count)
    _check_size(document, 0, common, cases=len(entries), projects=1 + len(candidates))

    cases, coordinates = {}, {}
    sweeps: list[Sweep] = []
    copies: Counter[str] = Counter()
    dimensions: list[Dimension] = []
    for entry, read in zip(entries, read_cases(entries), strict=True):
        prefix = f"{read.name}: " if len(entries) > 1 else ""
        first_notice = len(document.notices)
        futures = Futures(document, with_unit_names(document, read))
        finder = prepare(document, futures.case)
        finder = Finder(with_schedule(document, finder), finder.groups)
        case = with_reserves(document, finder)
        case = replace(case, security=read_security(document, finder, case.security))
        cases[read.name], finder = case, Finder(case, finder.groups)
        _check_solvable(case, settings)
        hourly = read_hourly(document, finder, settings.commit, futures.shaped)
        if calendar := hourly.calendar:
            check_schedule(document, case, settings.commit, calendar, hourly.dimensions[0].levels)
        shared = [*futures.dimensions(finder, hourly), *common]
        dimensions = _dimensions(document, finder, shared, hourly, settings)
        own = case_notices(read, finder, settings.commit, hourly.scheduled)
        document.notices[first_notice:first_notice] = [prefix + notice for notice in own]
        grids, works = plan(document, finder, candidates, hourly)
        _check_size(
            document, sum(one.size for one in sweeps), dimensions, projects=len(grids.levels)
        )
        content = digest(case)
        key = sweep_key(case, settings, copies[content])
        copies[content] += 1
        levels = tuple(dimension.levels for dimension in dimensions)
        compared = tuple(grids.levels), tuple(grids.comparisons), works if budget else {}
        sweeps.append(Sweep(case.name, key, levels, *compared))
        document.notices.extend(_idle_limits(document, case))
        if "coordinates" in entry:
            coordinates[case.name] = read_coordinates(document, entry["coordinates"], case)
    return Study(
        cases=cases,
        settings=settings,
        axes=tuple(axis for dimension in dimensions for axis in dimension.axes),
        sweeps=tuple(sweeps),
        projects=tuple(candidate.project for candidate in candidates),
        coordinates=coordinates,
        calendar=calendar,
        currency=stated.name() if (stated := document.get("currency")) else "",
        budget=budget.amount(above=0) if budget else None,
        notices=tuple(dict.fromkeys(document.notices)),
    )


def _dimensions(
    document: Document, finder: Finder, common: list[Dimension], hourly: Hourly, settings: Settings
) -> list[Dimension]:
    dimensions = list(common)
    for dimension in case_dimensions(document, finder):
        dimensions.append(dimension)
        _check_size(document, 0, dimensions)
    return [
        *dimensions,
        *outage_dimensions(document, finder, settings.commit, hourly.started),
        *hourly.dimensions,
    ]


def _idle_limits(document: Document, case: Case) -> Iterator[str]:
    for interface in case.interfaces:
        if not has_ties(case, interface):
            yield f"interface '{interface.name}' has no tie in {case.name}"
    if (security := case.security) and document.items("project") + document.items(
        "expansion.candidates"
    ):
        if not security.every_branch:
            yield "only the listed outages are studied, so no branch that a project adds is lost"
        if security.monitored is not None:
            yield "only the listed branches are monitored, so none that a project adds is"
    if document.get("grid.line_limit") and np.isinf(case.branches.rating_mva).all():
        yield f"{case.name} has no branch ratings for line_limit to scale"


def _check_size(
    document: Document, so_far: int, dimensions: Iterable[Dimension], **more: int
) -> None:
    counts = {one.axes[-1].name: len(one.levels) for one in dimensions} | more
    if so_far + math.prod(counts.values()) > MAX_SCENARIOS:
        product = " × ".join(f"{count:,} {name}" for name, count in counts.items() if count > 1)
        raise document.root.error(
            f"the grid has at least {so_far + math.prod(counts.values()):,} scenarios "
            f"({product}), over the limit of {MAX_SCENARIOS:,}; split it into several studies"
        )


def _check_solvable(case: Case, settings: Settings) -> None:
    from oaopf.api import check  # loads the solvers, which reading a saved study does not need

    check(case, settings)
