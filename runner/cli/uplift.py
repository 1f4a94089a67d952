"""``oaopf uplift``: what units are owed beyond the price."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "scenario (the default), unit, bus, area, any axis, or rule for all hours together."


def command(
    folder: Folder,
    by: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_BY)] = None,
    where: answers.Where = None,
    top: answers.Top = None,
    include_shortfall: answers.IncludeShortfall = False,
    same_hours: answers.SameHours = False,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
) -> None:
    """Make-whole payments and lost opportunity costs, at LMPs and at convex-hull prices."""
    from runner.analysis import uplift

    wanted = answers.filters(where)

    def ask() -> pd.DataFrame:
        return uplift(
            folder,
            by=by,
            where=wanted,
            include_shortfall=include_shortfall,
            top=top,
            same_hours=same_hours,
        )

    answers.answer(ask, _show, as_json, as_csv, out)


def _show(frame: pd.DataFrame) -> None:
    measures = ["uplift", "make_whole", "uplift_per_mwh", "uplift_total"]
    if "profit" in frame:
        measures += ["revenue", "cost", "profit", "on"]
    else:
        measures[1:1] = "uplift_low", "uplift_high"
        measures += [
            "load_payment",
            "load_payment_low",
            "load_payment_high",
            "merchandising_surplus",
            "congestion_rent",
        ]
    extras = ("start_cost", "reserve_revenue", "reserve_payment")
    measures += [name for name in extras if name in frame and frame[name].abs().max() > 0.005]
    formats = {"uplift_per_mwh": "z,.4f", "uplift_total": "z,.0f"}
    title = "Uplift per hour, which contains make-whole"
    answers.show_table(frame, title, "uplift", [*measures, "hours", "knife_edge"], formats)
