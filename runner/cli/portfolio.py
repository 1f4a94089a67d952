"""``oaopf portfolio``: the best set of projects, and which of them overlap."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "step (the default) for the best set, or pair for the overlaps."


def command(
    folder: Folder,
    by: Annotated[str, typer.Option(metavar="NAME", help=_BY, show_default=False)] = "step",
    where: answers.Where = None,
    voll: answers.Voll = None,
    hours_per_year: answers.HoursPerYear = None,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
) -> None:
    """Show the best set of projects within a budget, or how much each two overlap.

    The study must have been run with --budget, or with --overlap.
    """
    from runner.analysis import portfolio

    terms = {"voll": voll, "hours_per_year": hours_per_year}
    wanted, by = answers.filters(where), by.strip().lower()
    answers.answer(
        lambda: portfolio(folder, by=by, where=wanted, **terms), _show, as_json, as_csv, out
    )


def _show(frame: pd.DataFrame) -> None:
    if "overlap" in frame:
        title = "Saving per year that a project loses once the other is built"
        money = ["saved_alone", "saved_after", "overlap", "overlap_low", "overlap_high"]
    else:
        title = "The best set, and what each project adds to those before it"
        money = ["capital_cost", "capital_total", "benefit_per_year", "net_benefit", "npv"]
    answers.show_table(frame, title, money[0], [*money, "verdict"], dict.fromkeys(money, "z,.0f"))
