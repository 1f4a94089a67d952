"""What ran, and what fell short and why."""

from __future__ import annotations

from datetime import timedelta

import pandas as pd

from runner.analysis.query import text_of
from runner.analysis.scope import ID, PENDING, SERVED, Scope
from runner.reporting.focus import describe, spoken
from runner.reporting.markup import Html, badge, card, number, remarks, table, tag, tiles
from runner.reporting.words import without_flags

_PROBLEMS = 100  # rows of each kind
_VALUES = 8


def overview(scope: Scope) -> list[Html | None]:
    return [_tiles(scope.frame), _problems(scope), _study(scope)]


def _tiles(frame: pd.DataFrame) -> Html:
    counts = frame["status"].value_counts()
    facts: list[tuple[str, str, str]] = [(f"{len(frame):,}", "scenarios", "")]
    for status, words in (
        ("converged", "converged"),
        ("feasible", "feasible, gap still open"),
        ("shortfall", "fell short"),
        ("failed", "failed"),
        (PENDING, "not solved yet"),
    ):
        if status in counts or status in ("shortfall", "failed"):
            facts.append((f"{counts.get(status, 0):,}", words, status if status in counts else ""))
    if frame["secure"].notna().any():
        insecure = frame["secure"].eq(False).sum()
        facts.append((f"{insecure:,}", "not secure", "shortfall" if insecure else ""))
    served = frame[frame["status"].isin(SERVED) & frame["gap"].notna()]
    if len(served):
        kind = "proven" if (served["bound_kind"] == "proven").all() else "estimated"
        facts.append((f"{served['gap'].max():z.2%}", f"largest gap, {kind}", ""))
    seconds = frame["seconds"].sum()
    spent = f"{seconds:.1f} s" if seconds < 120 else str(timedelta(seconds=round(seconds)))
    facts.append((spent, "of solving in all", ""))
    return tiles(facts)


def _problems(scope: Scope) -> Html | None:
    frame = scope.frame
    failed = frame[frame["status"] == "failed"]
    short = frame[frame["status"] == "shortfall"].sort_values("shed_mw", ascending=False)
    rows = pd.concat([failed.head(_PROBLEMS), short.head(_PROBLEMS)])
    if rows.empty:
        return None
    names = [name for name in scope.labels if frame[name].nunique(dropna=False) > 1] or ["case"]
    note = "None of these counts in an average of prices or uplift."
    if more := len(failed) + len(short) - len(rows):
        note += f" There are {more:,} more."
    columns = {
        "Outcome": map(badge, rows["status"]),
        "Scenario": [describe(row, names) for _, row in rows.iterrows()],
        "Why": map(without_flags, rows["message"].fillna("")),
        "Not served, MW": [number(mw, "z,.2f") for mw in rows["shed_mw"]],
        "Id": rows[ID],
    }
    return card("What fell short, and why", note, table(columns, texts=3))


def _study(scope: Scope) -> Html:
    frame, results = scope.frame, scope.results
    facts = {}
    for name in scope.labels:
        values = frame[name].dropna().unique().tolist()
        neutral = results.catalog.axes[name].neutral if name in results.axes else "base"
        if len(values) > 1 or (values not in ([], [neutral]) and name != "case") or name == "load":
            role = "sensitivity" if name in results.axes else "solved apart"
            role = "spans of time" if name in scope.time_axes else role
            facts[spoken(name)] = (_listed(values), role if len(values) > 1 else "")
    columns = {
        "Axis": facts,
        "Values": [values for values, _ in facts.values()],
        "Taken as": [role for _, role in facts.values()],
    }
    spans = frame.drop_duplicates(["case", *scope.time_axes]).groupby("case")["hours"].sum()
    note = "The study gives no hours, so averages count its load levels equally."
    if frame["hours"].notna().any():
        note = f"Averages are weighted by hours: {_listed(spans.unique().tolist())} in all."
    settings = results.study.settings
    note += f" The model is {settings.model}, commitment is {settings.commit}, "
    note += f"and the gap asked for is {100 * settings.gap:g}%."
    read = [*results.notices, *results.study.notices]
    details = tag(
        "details",
        tag("summary", f"Notices on the inputs: {len(read)}"),
        remarks(map(without_flags, read)),
    )
    return card("The study", note, table(columns, texts=3), details if read else None)


def _listed(values: list[object]) -> str:
    texts = [text_of(value) for value in values]
    if len(texts) > _VALUES:
        return f"{', '.join(texts[:3])} … {texts[-1]} ({len(texts):,} values)"
    return ", ".join(texts)
