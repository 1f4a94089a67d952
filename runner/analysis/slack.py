"""Keeping artificial slack, and the solver's own price of load, out of a project's benefit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from oaopf.case.data import Bools
from oaopf.tuning import LOW_VOLL
from runner.analysis.scope import Scope
from runner.store.merit import NO_SLACK_MVA

_NO_STAKE = 1e-5  # of the cost: Ipopt's noise


def artificial_in_format_1(scope: Scope) -> Bools:
    """Which scenarios have more slack on a live island than their active load shed.

    Only those of format 1 are looked at. Later ones store the amount.
    """
    frame = scope.frame
    old = ((frame["status"] == "shortfall") & frame["artificial_mva"].isna()).to_numpy()
    slack = np.zeros(len(frame))
    for chunk in scope.scan("buses", ["pd_mw", "slack_p_mw", "slack_q_mvar", "lmp"], old):
        p, papers = chunk["slack_p_mw"], frame["penalty"].fillna(0).to_numpy()[chunk["at"]] > 0
        shed = p.clip(0, chunk["pd_mw"].clip(min=0)) * ~papers
        size = np.abs(p - shed) + np.abs(chunk["slack_q_mvar"])
        slack += np.bincount(chunk["at"], size * ~np.isnan(chunk["lmp"]), len(slack))
    return slack > NO_SLACK_MVA


def without_own_price(pairs: pd.DataFrame, voll: float | None) -> pd.DataFrame:
    """`pairs` with only the fuel saving that would hold at a lower worth of load.

    Either side's cost may be too high by its stake. The range grows by both, and the saving
    becomes the value nearest to zero that they allow.
    """
    without, with_ = (_stake(pairs, side, voll) for side in ("without", "with"))
    saved = pairs["benefit_per_hour"]
    return pairs.assign(
        benefit_per_hour=(saved - without).clip(lower=0) + (saved + with_).clip(upper=0),
        benefit_low=pairs["benefit_low"] - without,
        benefit_high=pairs["benefit_high"] + with_,
        at_stake=without + with_ > 0,
    )


def has_unknown_stake(pairs: pd.DataFrame) -> Bools:
    """Format 1 did not store it."""
    sides = ("without", "with")
    unknown = [pairs[f"own_voll_{side}"].notna() & pairs[f"stake_{side}"].isna() for side in sides]
    return np.any(unknown, axis=0)


def _stake(pairs: pd.DataFrame, side: str, voll: float | None) -> pd.Series:
    """The solver's estimate holds from `LOW_VOLL` of its price up to it, and grows beyond it."""
    cost, price = pairs[f"cost_{side}"].abs(), pairs[f"own_voll_{side}"]
    stake = pairs[f"stake_{side}"].where(pairs[f"stake_{side}"] > _NO_STAKE * cost, 0.0)
    if voll is None:
        return stake
    return (stake * (voll / price).fillna(1).clip(lower=1)).mask(voll < LOW_VOLL * price, cost)
