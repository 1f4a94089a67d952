"""A seed's scenario: a small PGLib case under a random load and random line limits."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.harness.pglib import published
from oaopf import Case, read_case
from oaopf.case.changes import Edit, ScaleLoad

MOST_BUSES = 300


class Scenario(NamedTuple):
    name: str
    load: float
    line_limit: float
    case: Case


def draw(seed: int) -> Scenario:
    """A third keep their line limits, since tight ones leave most cases short of load."""
    rng = np.random.default_rng(seed)
    name = str(rng.choice(_names()))
    load = round(rng.uniform(0.4, 1.2), 3)
    line_limit = round(min(rng.uniform(0.4, 1.3), 1.0), 3)
    case = ScaleLoad(load).apply(_with_decisions(_read(name), rng))
    case = Edit("branches", "rating_mva", None, line_limit, "scale").apply(case)
    return Scenario(name, load, line_limit, case)


def _with_decisions(case: Case, rng: np.random.Generator) -> Case:
    """Without minimum outputs and no-load costs, no unit would gain by being off."""
    units, costs = case.generators, case.p_costs
    most, terms = units.pmax_mw.clip(min=0), costs.polynomial.copy()
    if not (units.pmin_mw > 0).any():
        least = np.where(units.pmin_mw < 0, units.pmin_mw, most * rng.uniform(0.1, 0.4, len(most)))
        case = Edit("generators", "pmin_mw", None, least).apply(case)
    if not terms[:, 0].any():
        terms[:, 0] = (terms[:, 1] * most + terms[:, 2] * most**2) * rng.uniform(
            0.05, 0.4, len(most)
        )
    return replace(case, p_costs=replace(costs, polynomial=terms))


@cache
def _names() -> list[str]:
    return sorted(row.case for row in published() if row.buses <= MOST_BUSES)


@cache
def _read(name: str) -> Case:
    return read_case(f"pglib:{name}")
