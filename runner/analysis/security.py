"""What a reader should know about projects that change which outages can be studied."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd
import pyarrow.dataset as ds

from runner.analysis.scope import ID, Scope
from runner.study.syntax.tables import some

NO_OVERLOAD_MVA = 0.01


def security_notices(scope: Scope, pairs: pd.DataFrame) -> Iterator[str]:
    if not scope.frame["secure"].notna().any():
        return
    if (pairs["overload_relieved_mva"].abs() > NO_OVERLOAD_MVA).any():
        yield (
            "overload after outages is shown apart, and is in no saving, net benefit or rank. The "
            "dispatch spends fuel to avoid it, at up to security.overload_price for each MVA"
        )
    left_out: dict[tuple[str, str], set[str]] = defaultdict(set)
    firsts = pairs.drop_duplicates(["case", "project", "method"])
    sampled = scope.frame[ID].isin([*firsts["id_without"], *firsts["id_with"]]).to_numpy()
    state = ds.field("state")
    wanted = (state == "unsolved") | (state == "skipped") & ds.field(ID).isin(
        scope.frame[ID][sampled].tolist()
    )
    for rows in scope.scan("contingencies", ["state", "contingency"], condition=wanted):
        for id, kind, name in zip(
            scope.frame[ID].to_numpy()[rows["at"]], rows["state"], rows["contingency"], strict=True
        ):
            left_out[id, kind].add(name)
    for kind, chosen, change in (
        ("skipped", firsts, "no longer splits the grid"),
        ("unsolved", pairs, "gains a power-flow solution"),
    ):
        gained: dict[str, set[str]] = defaultdict(set)
        lost: dict[str, set[str]] = defaultdict(set)
        for one in chosen[chosen["status"].isin(["served", "shortfall"])].itertuples():
            before, after = left_out[one.id_without, kind], left_out[one.id_with, kind]
            gained[one.project] |= before - after
            lost[one.project] |= after - before
        for project in gained:
            loss = f"with project '{project}', the loss of"
            if gained[project]:
                yield (
                    f"{loss} {some(sorted(gained[project]))} {change}. That outage then counts, so "
                    "the project can look harmful although it adds security"
                )
            if lost[project]:
                yield (
                    f"{loss} {some(sorted(lost[project]))} is {kind}. That outage no longer "
                    "counts, so the project can look better than it is"
                )
