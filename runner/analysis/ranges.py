"""How far payments move among the commitments within the gap, and what rests on a few hours."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from oaopf.case.data import Bools, Floats, Ints
from runner.analysis.groups import mean
from runner.analysis.scope import SERVED, Scope

UNSURE, LIKELY = "sign unsure", "likely "
ENDS = ("low", "high")
FEW_HOURS = 0.2  # of the time
HOURS_IN_STEP = 0.1  # the correlation between two hours' errors in a change; see docs/prices.md

_SUMS = ["load_payment", "reserve_payment", "profit"]


def system_ranges(scope: Scope) -> pd.DataFrame:
    """The low and high ends of each scenario's load payment and uplift, in the frame's order.

    Where there are several commitments, the least uplift is hard to find by sampling. None has much
    less than the uplift at the hull prices, so that is then the low end.
    """
    names, frame = ["load_payment", "uplift"], scope.frame
    sums = scope.rows("alternatives", ["alternative", *names]).groupby(["at", "alternative"]).sum()
    ends: dict[str, pd.Series] = {}
    for end, how, pick in (("low", "min", np.fmin), ("high", "max", np.fmax)):
        others = sums.groupby("at").agg(how).reindex(frame.index)
        ends |= {f"{name}_{end}": pick(others[name], frame[name]) for name in names}
    ends["uplift_low"] = np.fmin(
        ends["uplift_low"], frame["uplift_hull"].where(frame["alternatives"] > 1)
    )
    return pd.DataFrame(ends).where(is_ranged(frame), axis=0)


def area_ranges(scope: Scope) -> pd.DataFrame:
    """The same by ``at`` and ``area``, for what consumers and producers get, and both together.

    Consumers get less than nothing: their payment. A name with no end is the stored result's.
    """
    ranged = is_ranged(scope.frame)
    rows = pd.concat(scope.rows(one, ["area", *_SUMS], ranged) for one in ("alternatives", "areas"))
    rows["consumer"] = -rows["load_payment"] - rows["reserve_payment"].fillna(0.0)
    rows = rows.assign(producer=rows["profit"], net=rows["consumer"] + rows["profit"])
    each = rows.groupby(["at", "area"])[["consumer", "producer", "net"]]
    own = each.last()  # the table "areas" comes last
    return own.join([each.min().add_suffix("_low"), each.max().add_suffix("_high")])


def pooled_ends(
    scope: Scope, code: Ints, share: Floats, own: pd.Series, low: pd.Series, high: pd.Series
) -> tuple[Floats, Floats]:
    """The range of each group's mean change, from each of its hours' own change and range."""
    middle = mean(code, share, own)
    down, up = (_pooled_reach(scope, code, share, reach) for reach in (own - low, high - own))
    return middle - down, middle + up


def _pooled_reach(scope: Scope, code: Ints, share: Floats, reach: Any) -> Floats:
    """How far each group's mean change may move one way, if each of its hours may by `reach`.

    Separate searches do not all err the same way. With d = share · reach, it is

        √((1 - ρ) · Σ d² + ρ · (Σ d)²)

    Hours of the very same reach are one search repeated, and count as one. Linked hours all move
    together, so ρ is 1 for them. A group with no share, or with a share of an unknown, gets NaN.
    """
    is_linked = any(study.calendar for study in scope.results.catalog.studies)
    rho, reach = 1.0 if is_linked else HOURS_IN_STEP, np.asarray(reach, dtype=float).clip(min=0)
    parts = np.where(share > 0, share * reach, 0.0)
    searches = pd.Series(parts).groupby([code, reach], dropna=False).sum()
    total = np.bincount(code, parts)
    squares = np.bincount(searches.index.get_level_values(0), searches**2, len(total))
    pooled = np.sqrt((1 - rho) * squares + rho * total**2)
    return np.where(np.bincount(code, share) > 0, pooled, np.nan)


def is_ranged(frame: pd.DataFrame) -> pd.Series:
    return (frame["alternatives"] > 0) | (frame["commit"] == "fixed")


def sign(
    low: Any, high: Any, value: pd.Series, up: str, down: str, unsure: str = UNSURE
) -> pd.Series:
    words = np.select([low > 0, high < 0], [up, down], unsure)
    return pd.Series(words, value.index).where(value.notna())


def with_likely_signs(scope: Scope, answer: pd.DataFrame) -> pd.DataFrame:
    """Mark each sign that rests on one pair of searches, as they may miss a commitment."""
    is_lone = (answer["served"] == 1) & (scope.frame["commit"] != "fixed").any()
    answer = answer.copy()
    for name in answer.filter(regex="_sign$"):
        given = is_lone & answer[name].notna() & (answer[name] != UNSURE)
        answer.loc[given, name] = LIKELY + answer.loc[given, name]
    return answer


def is_firm(word: object) -> bool:
    """Whether a sign may be quoted as it stands. A blank one says nothing, so it may."""
    return not str(word).startswith((UNSURE, LIKELY))


def range_notices(scope: Scope) -> Iterator[str]:
    served = scope.frame[scope.frame["status"].isin(SERVED)]
    if lacking := int((~is_ranged(served)).sum()):
        yield (
            f"{lacking:,} of {len(served):,} scenarios have no other commitment priced, so "
            "payments and uplift have no range: run the study with --alternatives 6 --redo"
        )


def is_knife_edge(mean_size: Any, mean_square: Any, count: Any) -> Bools:
    """Whether a few of several hours make most of a mean.

    ``mean(|x|)² / mean(x²)`` is the share of the time that carries it: 1 if every hour is the
    same, and 1/24 if one hour of a day has it all.
    """
    return np.asarray((mean_size**2 < FEW_HOURS * mean_square) & (count > 1))


def on_knife_edge(code: Any, share: Floats, values: pd.Series, noise: Any = 0.0) -> Bools:
    """The same for each group's mean of some values."""
    size = np.abs(values.to_numpy(dtype=float, na_value=0.0))
    size = np.where(size > noise, size, 0.0)
    sums = (np.bincount(code, term) for term in (share * size, share * size**2, share > 0))
    return is_knife_edge(*sums)


def knife_edge_notice(flags: pd.Series, what: str) -> list[str]:
    if not (count := sum(map(bool, flags.dropna()))):
        return []
    return [
        f"in {count:,} of {len(flags):,} rows, {what} rests on a few knife-edge hours, under "
        f"{FEW_HOURS:.0%} of the time: see --by scenario before you rely on it"
    ]
