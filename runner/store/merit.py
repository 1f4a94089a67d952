"""Which of two results for one scenario is the better, and the row that holds the best of both."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from oaopf.schema import ADDED, TABLES
from oaopf.solution import Solution
from oaopf.tuning import REFUTED
from runner.store.schema import CROSS_TRIAL, ORIGIN
from runner.study import Scenario

Row = Mapping[str, Any]

NO_SLACK_MVA = 1e-3
NOISE = 1e-7  # of an objective: two of Ipopt's solves of one point differ by less
SEARCH_TABLES = ("iterations", "alternatives")

_REMARK = re.compile("the search|a gap of|not certified|error: ")
_KEEPS_OPEN = re.compile("a gap of|error: ")


def merit(row: Row, scenario: Scenario) -> tuple[int, float]:
    """Lower is better: the rung of slack, as in the solver, and then the objective.

    Load that is shed at the user's own price is on no rung.
    """
    if row["status"] == "failed":
        return 4, math.inf
    rung = 0
    if row["status"] == "shortfall":
        artificial = (row.get("artificial_mva") or 0) + (row.get("overload_mva") or 0)
        rung = (not scenario.axes.get("voll_given")) + 2 * (artificial > NO_SLACK_MVA)
    return rung, row["objective"] or 0.0


def beats(rival: Row, held: Row, scenario: Scenario) -> bool:
    """A search's own point is not given up for noise. Among trials, their order must not matter."""
    rung, objective = merit(held, scenario)
    if held.get("found_by") != CROSS_TRIAL and held["status"] != "failed":
        objective -= NOISE * abs(objective)
    return merit(rival, scenario) < (rung, objective)


def with_point(
    search: Solution, point: Solution, found_by: str, bound: float = -math.inf
) -> Solution:
    """A point from elsewhere, under the bounds and the history of the scenario's own search.

    `search` needs only the `SEARCH_TABLES`. `bound` is another lower bound that is known.
    """
    own, rounds = search.summary, search.columns["iterations"]
    order = np.argsort(rounds["iteration"])[: -1 if own["found_by"] == CROSS_TRIAL else None]
    rounds = {name: column[order] for name, column in rounds.items()}
    objective, is_short = point.summary["objective"], point.status == "shortfall"
    lower, kind = max(rounds["lower_bound"][-1], bound), rounds["bound_kind"][-1]
    disproved = bool(kind == "proven" and lower > objective + REFUTED * abs(objective))
    alarm = [f"error: this point is below the proven bound of {lower:,.2f}"] * disproved
    if lower > objective + 10 * NOISE * abs(objective):
        # The bound was wrong. The most that the search is seen to be off by stands in for the gap.
        step_1 = own["relaxation_bound"] if own["relaxation_bound"] < objective else -math.inf
        lower, kind = (
            max(objective - abs(rounds["upper_bound"][-1] - objective), step_1),
            "estimate",
        )
    lower = min(lower, objective)
    gap = (objective - lower) / max(abs(objective), 1e-6)

    remarks = [
        re.sub(r"a gap of [\d.]+%", f"a gap of {gap:.2%}", part)
        for part in own["message"].split("; ")
        if _REMARK.match(part) and (is_short or "without it" not in part)
    ]
    remarks += alarm
    is_closed = gap <= own["gap_limit"] and not any(_KEEPS_OPEN.search(part) for part in remarks)
    said = [p for p in point.summary["message"].split("; ") if p and not _REMARK.match(p)]
    if not is_closed and not remarks:
        remarks = [f"its bound was beaten from outside the search, and the gap is {gap:.2%}"]
    last = {
        "iteration": len(order),
        "lower_bound": lower,
        "bound_kind": kind,
        "upper_bound": objective,
        "master_seconds": 0.0,
        "sub_seconds": 0.0,
    }
    kept = {name: own[name] for name in (*_ORIGIN, "seconds", "alternatives")}
    summary = {**point.summary, **kept} | {
        "found_by": found_by,
        "status": "shortfall" if is_short else "converged" if is_closed else "feasible",
        "message": "; ".join(said + remarks),
        "lower_bound": float(lower),
        "relaxation_bound": min(own["relaxation_bound"], objective),
        "bound_kind": str(kind),
        "gap": float(gap),
        "iterations": len(order) + 1,
    }
    iterations = {name: np.append(column, last[name]) for name, column in rounds.items()}
    tables = {name: table for name, table in point.columns.items() if name not in SEARCH_TABLES}
    return Solution(summary, {**tables, **of_search(search).columns, "iterations": iterations})


def of_search(solution: Solution) -> Solution:
    """The solution without its point."""
    kept = {name: table for name, table in solution.columns.items() if name in SEARCH_TABLES}
    return Solution(solution.summary, kept)


def served_in_format_2(old: Solution, like: Row) -> Solution:
    """A result of format 1 that serves the load has none of the slack that came later."""
    summary = {**old.summary, **dict.fromkeys(ADDED["scenarios"], 0.0)}
    summary["artificial_price"] = like["artificial_price"]
    columns = {table: dict(given) for table, given in old.columns.items()}
    for table, given in columns.items():
        for name, kind, *_ in TABLES[table]:
            if name in ADDED.get(table, ()):
                given[name] = np.zeros(len(given[name]), kind)
    return Solution(summary, columns)


_ORIGIN = [column.name for column in ORIGIN]
