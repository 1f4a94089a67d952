"""What `lmp`, `uplift`, `expansion` and `report` share: their options, and how they answer."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from oaopf.errors import InputError
from runner.cli import output

if TYPE_CHECKING:
    import pandas as pd

ROWS = 100  # in a printed table

Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="Keep some values of an axis or other column: load=1,0.9 or hour=8..20. Repeatable.",
    ),
]
Out = Annotated[
    str | None, typer.Option(metavar="FILE", help="Write all rows to .csv, .json or .parquet.")
]
Csv = Annotated[bool, typer.Option("--csv", help="Print all rows as CSV.")]
IncludeShortfall = Annotated[
    bool,
    typer.Option("--include-shortfall", help="Take in scenarios whose prices are set by slack."),
]
SameHours = Annotated[
    bool,
    typer.Option("--same-hours", help="Keep only the hours in which every project has prices."),
]
Top = Annotated[
    int | None, typer.Option(metavar="N", help="Keep the highest N rows of each group.")
]
Voll = Annotated[
    float | None,
    typer.Option(metavar="PRICE", help="Worth of a MWh not served. Default: the study's voll."),
]
HoursPerYear = Annotated[
    float | None,
    typer.Option(metavar="HOURS", help="Hours a year that the scenarios stand for. Default: 8760."),
]

_TALLY = ("served", "shortfall", "failed", "pending")
_USUAL = {"load": "1", "line_limit": "1", "penalty": "0", "project": "base", "rank": "1"}
_FORMATS = {"binding": ".1%", "hours": ",g", "binding_hours": ",g", "on": ".2f"}


def filters(where: Sequence[str] | None, **more: str | None) -> dict[str, list[str]]:
    """The values of each ``--where``. A name that repeats keeps the values of both."""
    found = {name: [values] for name, values in more.items() if values is not None}
    for text in where or ():
        name, equals, values = (part.strip() for part in text.partition("="))
        if not (name and equals and values) or name[-1] in "<>!":
            raise InputError(
                f"--where {text}: write NAME=VALUES, such as load=0.9, load=1,0.9 or load=0.8..1"
            )
        found.setdefault(name, []).append(values)
    return found


def answer(
    ask: Callable[[], pd.DataFrame],
    show: Callable[[pd.DataFrame], None],
    as_json: bool,
    as_csv: bool,
    out: str | None,
) -> None:
    from runner.analysis import files

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    path = None if out is None else files.destination(out)
    frame = ask()
    if path:
        files.write(frame, path)
        output.note(f"Wrote {output.count(len(frame), 'row')} to {out}")
    if as_json or as_csv:
        (files.write_json if as_json else files.write_csv)(frame, sys.stdout)
    elif not path and len(frame):
        show(frame.head(ROWS))
        if len(frame) > ROWS:
            more = output.count(len(frame) - ROWS, "more row")
            output.say(f"... and {more}: narrow with --where, or get all with --csv or --out")
    sys.stdout.flush()
    output.notices(frame.attrs["notices"])


def show_table(
    frame: pd.DataFrame,
    title: str,
    first: str,
    measures: Sequence[str],
    formats: dict[str, str] | None = None,
) -> None:
    """Print the labels, which stand before the column `first`, and then `measures`.

    A label that is the same in every row moves to the title, and empty columns are left out.
    """
    from runner.analysis.query import text_of

    labels = [
        name for name in frame.columns[: frame.columns.get_loc(first)] if name != "scenario_id"
    ]
    fixed = [name for name in labels if len(frame) > 1 and frame[name].nunique(dropna=False) == 1]
    if len(frame) == 1:
        fixed = [name for name in labels if name == "case" or _is_usual(name, frame[name].iloc[0])]
    columns = [name for name in labels if name not in fixed]
    columns += [name for name in measures if name in frame and frame[name].notna().any()]
    if "knife_edge" in frame and "knife_edge" in measures and not frame["knife_edge"].any():
        columns = [name for name in columns if name != "knife_edge"]
    if "served" in frame and frame[list(_TALLY[1:])].to_numpy().any():
        columns += [name for name in _TALLY if frame[name].any()]
    values = {name: frame[name].iloc[0] for name in fixed}
    same = [
        text_of(value) if name in ("case", "status") else f"{name} {text_of(value)}"
        for name, value in values.items()
        if not _is_usual(name, value)
    ]
    chosen = {name: "z,.2f" for name in measures if name in frame and frame[name].dtype.kind == "f"}
    chosen |= dict.fromkeys(labels, ".12g") | _FORMATS | (formats or {})
    output.print_table(frame[columns], f"{title}: {', '.join(same)}" if same else title, chosen)


def _is_usual(name: str, value: object) -> bool:
    from runner.analysis.query import text_of

    return text_of(value) in (_USUAL.get(name), "none")
