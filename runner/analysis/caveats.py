"""What a reader of the projects' figures must be told: each assumption, and what was left out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from runner.analysis.economics import HOURS_PER_YEAR
from runner.analysis.groups import codes
from runner.analysis.ranges import LIKELY, knife_edge_notice, range_notices
from runner.analysis.scope import PENDING, Scope
from runner.analysis.security import security_notices
from runner.analysis.slack import has_unknown_stake


def on_pairs(scope: Scope, pairs: pd.DataFrame) -> list[str]:
    found, counts = list(scope.results.notices), pairs["status"].value_counts()
    named = [f"project '{name}' " for name in pairs["project"].unique()]
    found += [one for one in scope.results.study.notices if any(name in one for name in named)]
    for status, what in (
        (PENDING, "are not solved yet: the study is unfinished, and these figures are partial"),
        ("failed", "have a failed side, and are left out"),
        (
            "shortfall",
            "fall short on a side: production cost then compares unequal loads served, and they "
            "are left out of the changes in rent, payments and uplift",
        ),
    ):
        if status in counts:
            found.append(f"{counts[status]:,} of {len(pairs):,} pairs {what}")
    for count, what in (
        (
            pairs["artificial"].sum(),
            "need artificial slack or an overload on a side. No operator could run that, so they "
            "are left out, and their projects get no verdict",
        ),
        (
            pairs["at_stake"].sum(),
            "burn fuel to shed less load, at the solver's own price of it. That fuel is not "
            "counted as saved: set voll in the study to solve them at your price",
        ),
        (
            has_unknown_stake(pairs).sum(),
            "shed load at the solver's own price, in results of format 1. Those do not say what "
            "fuel was burnt for it, so their savings may be too high: solve them in a new folder",
        ),
    ):
        if count:
            found.append(f"{count:,} of {len(pairs):,} pairs {what}")
    found += security_notices(scope, pairs)
    if owed := sum(1 for _ in scope.results.missing_trials()):
        found.append(f"{owed:,} cross trials are not solved yet, so benefits may still move")
    if (pairs["unserved_avoided_mw"].notna() & pairs["unserved_value_per_hour"].isna()).any():
        found.append(
            "unserved energy is not valued, as the study sets no voll, and projects rank by it "
            "first: give --voll to count it in the net benefit"
        )
    return found


def on_prices(scope: Scope, pairs: pd.DataFrame, answer: pd.DataFrame) -> list[str]:
    found = list(range_notices(scope))
    if count := ((pairs["status"] == "served") & ~pairs["is_priced"]).sum():
        found.append(
            f"{count:,} of {len(pairs):,} pairs are left out of the changes in rent, payments and "
            "uplift, so that all projects are compared over the same hours; --where project=NAME "
            "shows one over all of its own"
        )
    if any(str(word).startswith(LIKELY) for word in answer.filter(regex="_sign$").to_numpy().flat):
        found.append(
            "the sign of a gain or a change in a single hour is likely, but not firm: about 1 in "
            "30 turns out wrong at a smaller gap"
        )
    if "knife_edge" in answer:
        listed = ", ".join(answer["knife_edge"].dropna())
        names = dict.fromkeys(listed.replace("_", " ").split(", "))
        found += knife_edge_notice(answer["knife_edge"], f"the change in {' or '.join(names)}")
    return found


def on_spans(pairs: pd.DataFrame, worlds: Sequence[str], spans: Sequence[str]) -> list[str]:
    coded = pairs[["project"]].assign(
        world=codes(pairs, worlds), span=codes(pairs, ["case", *spans])
    )
    each = coded.groupby(["world", "project"])["span"].agg(frozenset)
    return [
        "the projects are not all assessed over the same hours, as they come from different runs: "
        "run one study with them all before trusting the ranks"
    ] * bool((each.groupby("world").nunique() > 1).any())


def on_the_year(planned: np.ndarray, year: np.ndarray) -> list[str]:
    found = []
    for hours, length in dict.fromkeys(zip(np.nan_to_num(planned, nan=-1), year, strict=True)):
        if hours < 0:
            found.append(
                "the study gives no hours, so its load levels are assumed to share a year of "
                f"{length:,g} hours equally"
            )
        elif not math.isclose(hours, length):
            hint = "; --hours-per-year changes that" if length == HOURS_PER_YEAR else ""
            found.append(
                f"these scenarios weigh {hours:,g} hours, and are assumed to stand for a year of "
                f"{length:,g}{hint}"
            )
    return found


def on_bounds(pairs: pd.DataFrame) -> list[str]:
    solved = pairs[pairs["benefit_per_hour"].notna()]
    if solved["proven"].all():
        return []
    if (solved["model"] == "relaxed").any():
        return [
            "these figures are those of the relaxed model. It only approximates the AC equations, "
            "so a real benefit can lie outside its range: solve with the ac model before deciding"
        ]
    return [
        f"{'some ' if solved['proven'].any() else ''}ranges are estimates: they rest on lower "
        "bounds that are not proven (see --certify), or on scenarios that fell short"
    ]
