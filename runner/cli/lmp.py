"""``oaopf lmp``: prices and congestion."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "scenario (the default), area, zone, bus, branch, interface, dcline, or any axis."


def command(
    folder: Folder,
    by: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_BY)] = None,
    where: answers.Where = None,
    bus: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Short for --where bus=NUMBERS.")
    ] = None,
    sort: Annotated[
        str | None,
        typer.Option(metavar="ORDER", help="Rank limits by rent (the default) or binding."),
    ] = None,
    top: answers.Top = None,
    include_shortfall: answers.IncludeShortfall = False,
    same_hours: answers.SameHours = False,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
) -> None:
    """Load-weighted prices and their spread, or the most congested branches."""
    from runner.analysis import lmp

    wanted = answers.filters(where, bus=bus)

    def ask() -> pd.DataFrame:
        return lmp(
            folder,
            by=by,
            where=wanted,
            include_shortfall=include_shortfall,
            sort=sort,
            top=top,
            same_hours=same_hours,
        )

    answers.answer(ask, _show, as_json, as_csv, out)


def _show(frame: pd.DataFrame) -> None:
    if "binding" in frame:
        measures = ["binding", "binding_hours", "shadow_price", "shadow_price_max", "rent"]
        totals = {"rent_total": "z,.0f"}
        if "on_loss_of" in frame:
            frame = frame.replace({"on_loss_of": {"": "(intact)"}})
        title = "Limits that bind, with their rent per hour"
        answers.show_table(frame, title, "binding", [*measures, *totals, "knife_edge"], totals)
        return
    frame = frame.rename(columns=lambda name: name.removeprefix("lmp_"))
    parts = ["energy", "loss", "congestion", "voltage"]
    # Over a whole grid, against the load-weighted reference, the last three are always 0.
    parts *= bool((frame[parts[1:]].abs() > 0.005).any(axis=None))
    measures = ["lmp", "min", "max", "spread", *parts, "hull"]
    flagged = ["slack_priced"] if frame["slack_priced"].any() else []
    title = "Load-weighted prices per MWh"
    answers.show_table(frame, title, "lmp", [*measures, "load_mw", "hours", *flagged, "knife_edge"])
