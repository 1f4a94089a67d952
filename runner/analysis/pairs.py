"""Each project at each grid point: the best point on either side of it, and their difference."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from oaopf.case.data import Bools, Case, Floats, Table
from oaopf.case.security import emergency_ratings
from oaopf.errors import InputError
from runner.analysis.groups import codes
from runner.analysis.ranges import ENDS, system_ranges
from runner.analysis.scope import ID, PENDING, SERVED, Scope
from runner.analysis.slack import artificial_in_format_1
from runner.store.merit import NO_SLACK_MVA, NOISE

SIDES = ("without", "with")
SOURCE = "commitment_from"
RANGED = ("load_payment", "uplift")
PRICED = ("congestion_rent", *RANGED)  # these come from prices

_MEASURES: tuple[str, ...] = ("cost", "objective", "shed_mw", "loss_mw", *PRICED)
_MEASURES += ("start_cost", "contingency_overload_mva", "reserve_shortage_mw")
_SLACK = ("artificial_mva", "overload_mva", "cost_at_stake")
_SOLVED = (*SERVED, "shortfall")


def list_pairs(scope: Scope) -> pd.DataFrame:
    """Each pair's labels and hours, and the position of each side in the scope's frame."""
    rows = pd.DataFrame(
        [(one.project, one.method, one.without.id, one.with_.id) for one in scope.results.pairs()],
        columns=["project", "method", *SIDES],
    )
    if rows.empty:
        raise InputError(
            f"{scope.results.address} has no projects to assess: add [[project]] tables or "
            "expansion.candidates to the study file, and run it again"
        )
    at = {side: pd.Index(scope.frame[ID]).get_indexer(rows[side]) for side in SIDES}
    known = (at["without"] >= 0) & (at["with"] >= 0)  # an earlier study may have been dropped
    labels = scope.frame[["case", *scope.results.axes, "hours"]].iloc[at["with"]]
    rows = pd.concat([rows.assign(**at), labels.reset_index(drop=True)], axis=1)[known]
    return rows.reset_index(drop=True)


def compare(scope: Scope, pairs: pd.DataFrame) -> pd.DataFrame:
    """`pairs` with what each saves in an hour, the range of that, and the points it came from."""
    trials = scope.results.table("trials", [ID, SOURCE, "status", *_MEASURES, *_SLACK])
    trials = trials.set_index([ID, SOURCE])
    old = artificial_in_format_1(scope)
    before, after = (_best(scope, trials, old, pairs[a], pairs[b]) for a, b in (SIDES, SIDES[::-1]))
    solved = (before["status"].isin(_SOLVED) & after["status"].isin(_SOLVED)).to_numpy()
    # If a project only widens limits, the point found without it is also a point with it.
    widens = _only_widens(scope, pairs) & solved
    after = _improved(after, before, widens)

    short = (before["status"] == "shortfall") | (after["status"] == "shortfall")
    saved = before[list(_MEASURES)] - after[list(_MEASURES)]
    artificial = (before["artificial"] | after["artificial"]).to_numpy() & solved
    saved[~solved | artificial] = np.nan
    noise = NOISE * np.maximum(before["cost"].abs(), after["cost"].abs())
    benefit = saved["cost"].mask(saved["cost"].abs() <= noise, 0.0)
    low = benefit - np.maximum(_gap(before), noise)
    proven = _is_proven(before) & _is_proven(after) & ~short
    own_price = {
        f"{name}_{side}": values
        for side, one in zip(SIDES, (before, after), strict=True)
        for name, values in (
            ("stake", one["cost_at_stake"]),
            (
                "own_voll",
                one["voll"].where(
                    (one["status"] == "shortfall") & (one["voll"] > 0) & (one["voll_given"] == 0)
                ),
            ),
        )
    }
    return pairs.assign(
        **_payment_ranges(scope, pairs),
        **own_price,
        artificial=artificial,
        model=before["model"].fillna(after["model"]),
        status=_status(before, after, short),
        benefit_per_hour=benefit,
        benefit_low=low.mask(widens & ~short, low.clip(lower=0.0)),
        benefit_high=benefit + np.maximum(_gap(after), noise),
        proven=proven,
        cost_without=before["cost"].where(solved),
        cost_with=after["cost"].where(solved),
        unserved_avoided_mw=saved["shed_mw"],
        overload_relieved_mva=saved["contingency_overload_mva"],
        reserve_shortage_avoided_mw=saved["reserve_shortage_mw"],
        start_cost_saved=saved["start_cost"],
        slack_cost_avoided=(saved["objective"] - saved["cost"]).mask(solved & ~short, 0.0),
        voll=before["voll_given"].where(before["voll_given"] > 0),
        loss_change_mw=0.0 - saved["loss_mw"],
        **{f"{name}_change": 0.0 - saved[name].mask(short) for name in PRICED},
        id_without=before[ID],
        id_with=after[ID],
        source_without=before[SOURCE],
        source_with=after[SOURCE],
        message=_message(before, after),
    )


def _payment_ranges(scope: Scope, pairs: pd.DataFrame) -> dict[str, Floats]:
    """The low end of a change takes the least with the project, and the most without."""
    ends, found = system_ranges(scope).join(scope.frame[[f"{name}_hull" for name in RANGED]]), {}
    for name in RANGED:
        for end, other in (ENDS, ENDS[::-1], ("hull", "hull")):
            after, before = (ends[f"{name}_{one}"].to_numpy(dtype=float) for one in (end, other))
            found[f"{name}_change_{end}"] = after[pairs["with"]] - before[pairs["without"]]
    return found


def _best(
    scope: Scope, trials: pd.DataFrame, old: Bools, side: pd.Series, other: pd.Series
) -> pd.DataFrame:
    """A side's result. In format 1 that was its own solve alone, so its trial may be better."""
    own = scope.frame.iloc[side].reset_index(drop=True)
    own = own.assign(own_objective=own["objective"], **{SOURCE: own[ID]})
    own["voll_given"] = own["voll_given"].fillna(0.0) if "voll_given" in own else 0.0
    tried = trials.reindex(
        pd.MultiIndex.from_arrays([own[ID], scope.frame[ID].iloc[other]], names=[ID, SOURCE])
    ).reset_index()
    for one in (own, tried):
        for name in ("start_cost", "reserve_shortage_mw"):
            one[name] = one[name].astype(float).fillna(0.0)
        one["cost"] += one["start_cost"]
        amount = one["artificial_mva"] + one["overload_mva"]
        marked = (amount > NO_SLACK_MVA).where(amount.notna(), old[side])
        one["artificial"] = marked & (one["status"] == "shortfall")
    return _improved(own, tried, (own["status"].isin(_SOLVED) & own["solved_by"].isna()).to_numpy())


def _improved(held: pd.DataFrame, rival: pd.DataFrame, allowed: Bools) -> pd.DataFrame:
    """As in the solver, the lower rung of slack wins. Load shed at a user's price is on none."""
    rung_held, rung_rival = (
        ((one["status"] == "shortfall") & (held["voll_given"] == 0)) + 2 * one["artificial"]
        for one in (held, rival)
    )
    cheaper = (rung_held == rung_rival) & (rival["objective"] < held["objective"])
    wins = allowed & rival["status"].isin(_SOLVED) & (cheaper | (rung_rival < rung_held))
    taken = (ID, SOURCE, "status", "artificial", *_MEASURES, *_SLACK)
    return held.assign(**{name: held[name].mask(wins, rival[name]) for name in taken})


def _is_refuted(side: pd.DataFrame) -> pd.Series:
    return side["objective"] < side["lower_bound"] - 10 * NOISE * side["objective"].abs()


def _gap(side: pd.DataFrame) -> pd.Series:
    """How much lower a side's optimum may be. Where a trial beat the bound, that bound was an
    estimate, and the most that it has been seen to be off by stands in for the gap.
    """
    seen = side["own_objective"] - side["objective"]
    gap = (side["objective"] - side["lower_bound"]).clip(lower=0.0)
    return gap.mask(_is_refuted(side), seen.abs())


def _is_proven(side: pd.DataFrame) -> pd.Series:
    return (side["bound_kind"] == "proven") & (side["model"] == "ac") & ~_is_refuted(side)


def _status(before: pd.DataFrame, after: pd.DataFrame, short: pd.Series) -> np.ndarray:
    either = [(before["status"] == one) | (after["status"] == one) for one in ("failed", PENDING)]
    return np.select([*either, short], ["failed", PENDING, "shortfall"], "served")


def _message(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    sides = (zip(one["status"], one["message"], strict=True) for one in (before, after))
    return [
        "; ".join(
            f"{status} {name} the project: {message}"
            for name, (status, message) in zip(SIDES, pair, strict=True)
            if status in ("failed", "shortfall")
        )
        for pair in zip(*sides, strict=True)
    ]


def _only_widens(scope: Scope, pairs: pd.DataFrame) -> Bools:
    """Whether each pair differs by wider limits alone. Only for units can the hour matter."""
    catalog, ids = scope.results.catalog, scope.frame[ID].to_numpy()
    code = codes(pairs, ["method", *scope.alternatives])
    answers = []
    for first in pairs[list(SIDES)].to_numpy()[np.unique(code, return_index=True)[1]]:
        cases = (catalog.study_of(id).build(catalog.scenario(id))[0] for id in ids[first])
        answers.append(is_wider(*cases))
    other_fleets = [one.name for one in scope.results.projects if one.changes_fleet]
    return np.array(answers, dtype=bool)[code] & ~pairs["project"].isin(other_fleets).to_numpy()


def is_wider(before: Case, after: Case) -> bool:
    """Whether a project has left the grid as it was, but for limits that are no tighter."""
    old, new = before.branches, after.branches
    if len(old) != len(new) or len(before.interfaces) != len(after.interfaces):
        return False
    if before.linked:  # an hour of one schedule is no hour of another
        return False
    if before.security and (emergency_ratings(after) < emergency_ratings(before)).any():
        return False
    widened = replace(
        old,
        rating_mva=np.maximum(old.rating_mva, new.rating_mva),
        emergency_mva=new.emergency_mva,
        angle_min_deg=np.minimum(old.angle_min_deg, new.angle_min_deg),
        angle_max_deg=np.maximum(old.angle_max_deg, new.angle_max_deg),
    )
    interfaces = (
        replace(a, min_mw=min(a.min_mw, b.min_mw), max_mw=max(a.max_mw, b.max_mw)) == b
        for a, b in zip(before.interfaces, after.interfaces, strict=True)
    )
    others = (
        _same(getattr(before, n), getattr(after, n)) for n in ("buses", "generators", "dclines")
    )
    return _same(widened, new) and all(others) and all(interfaces)


def _same(a: Table, b: Table) -> bool:
    pairs = ((getattr(a, one.name), getattr(b, one.name)) for one in fields(a))
    return all(np.array_equal(x, y, equal_nan=x.dtype.kind == "f") for x, y in pairs)
