"""`screen`: the outages of N-1 security, on dispatches that are already stored."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from oaopf.case.data import Case, Security
from oaopf.errors import InputError, did_you_mean
from oaopf.schema import TABLES
from oaopf.screening import screen as screen_one
from oaopf.solution import Solution
from runner.analysis.query import Where, conditions
from runner.analysis.scope import ID, PENDING, Scope
from runner.store import Address, Results, batches, open_results, rows
from runner.study.security import read_security
from runner.study.select import Finder
from runner.study.syntax.document import read_document

BY = ("scenario", "branch", "contingency", "pair")
_PRICES = ["shadow_price", "shadow_price_to_end", "rent"]
_WORTH_PROCESSES = 3e6  # scenarios × outages × buses: a few seconds


def screen(
    folder: Address | Results,
    *,
    by: str = "scenario",
    where: Where = None,
    contingencies: Any = None,
    monitor: Any = None,
    emergency_factor: float | str | None = None,
) -> pd.DataFrame:
    """What each outage does to each stored dispatch, by AC power flows. Nothing is dispatched anew.

    `by` is ``scenario``; ``branch``, for each overloaded branch's worst outage; ``contingency``,
    for every outage; or ``pair``, for every overload. The last three arguments are the keys of
    ``[security]``. Without them the study's own hold, or else every branch is lost in turn.
    """
    if by not in BY:
        raise InputError(f"cannot screen by '{by}': {did_you_mean(str(by), BY)}")
    whole = Scope.whole(open_results(folder))
    scope = whole.where(conditions(where, [ID, *whole.labels, "status"]))
    solved = scope.only(~scope.frame["status"].isin(["failed", PENDING]))
    if solved.frame.empty:
        raise InputError(f"{scope.results.address} has no dispatch to screen")
    given = {
        "contingencies": contingencies,
        "monitor": monitor,
        "emergency_factor": emergency_factor,
    }
    document = read_document({"case": ""}, {f"security.{key}": given[key] for key in given})
    cases = scope.results.cases
    security = {
        name: read_security(document, Finder(cases[name]), cases[name].security or Security())
        for name in solved.frame["case"].unique()
    }
    work = sum(len(cases[name].buses) * len(cases[name].branches) for name in solved.frame["case"])
    found = _each(_dispatches(solved, security), by, work > _WORTH_PROCESSES)
    labels = solved.frame[[*solved.labels, ID, "status"]]
    answer = labels.merge(pd.concat(found, ignore_index=True), on=ID)
    answer.attrs["notices"] = list(dict.fromkeys([*scope.results.notices, *document.notices]))
    if left_out := len(scope.frame) - len(solved.frame):
        answer.attrs["notices"].append(f"{left_out:,} scenarios failed or are not solved yet")
    if any(run.versions.get("oaopf", "").startswith("0.1.") for run in scope.results.runs[-1:]):
        answer.attrs["notices"].append(
            "oaopf 0.1 saved no emergency ratings: run the study file into this folder to add them"
        )
    return answer


def _dispatches(
    scope: Scope, security: Mapping[str, Security | None]
) -> Iterator[tuple[str, Case, Solution]]:
    results, summaries = scope.results, scope.frame.set_index(ID)[["model", "commit"]]
    names = ("buses", "generators", "dclines")
    present = {name: set(results.batches(name)) for name in names}
    for batch in results.batches("buses"):
        tables = {
            name: dict(
                rows.by_scenario(
                    batches.read_file(results.location, f"{name}/{batch}"),
                    [column.name for column in TABLES[name]],
                )
            )
            for name in names
            if batch in present[name]
        }
        for id in summaries.index.intersection(list(tables["buses"])):
            scenario = results.catalog.scenario(id)
            case = results.catalog.study_of(id).build(scenario)[0]
            columns = {name: parts[id] for name, parts in tables.items() if id in parts}
            solution = Solution(summaries.loc[id].to_dict(), columns)
            yield id, replace(case, security=security[scenario.case]), solution


def _each(
    dispatches: Iterator[tuple[str, Case, Solution]], by: str, parallel: bool
) -> list[pd.DataFrame]:
    if not parallel:
        return [_rows(*one, by) for one in dispatches]
    from joblib import Parallel, delayed

    return Parallel(n_jobs=-1, max_nbytes=None)(delayed(_rows)(*one, by) for one in dispatches)


def _rows(id: str, case: Case, solution: Solution, by: str) -> pd.DataFrame:
    totals, contingencies, outages = screen_one(case, solution)
    if by == "scenario":
        frame = pd.DataFrame([totals]).drop(columns="contingency_rows")
    elif by == "contingency":
        frame = pd.DataFrame(outages).sort_values("overload_mva", ascending=False, kind="stable")
    else:
        frame = pd.DataFrame(contingencies).drop(columns=_PRICES)
        frame = frame.sort_values("loading", ascending=False, kind="stable")
        if by == "branch":
            frame = frame[frame["state"] == "overloaded"].drop_duplicates("branch")
            frame = frame.drop(columns=["state", "reason"])
    return frame.assign(**{ID: id})
