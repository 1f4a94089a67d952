"""``oaopf energy``: generation, curtailment and interchange."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "fuel (the default), area or unit; and scenario or any axis."
_AMOUNTS = ("generation", "curtailed", "consumed", "load", "shed", "export", "import")


def command(
    folder: Folder,
    by: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_BY)] = None,
    where: answers.Where = None,
    top: answers.Top = None,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
) -> None:
    """Generation and curtailment by fuel, area or unit, and what areas send each other."""
    from runner.analysis import energy

    wanted = answers.filters(where)
    answers.answer(
        lambda: energy(folder, by=by, where=wanted, top=top), _show, as_json, as_csv, out
    )


def _show(frame: pd.DataFrame) -> None:
    unit = "mwh" if frame["hours"].notna().all() else "mw"
    amounts = [f"{name}_{unit}" for name in _AMOUNTS if f"{name}_mw" in frame]
    amounts = amounts[:1] + [name for name in amounts[1:] if frame[name].max() >= 0.5]
    formats = dict.fromkeys([*amounts, "capacity_mw"], "z,.0f")
    formats |= dict.fromkeys(("share", "capacity_factor"), ".1%")
    measures = [*amounts, "share", "capacity_mw", "capacity_factor", "hours"]
    answers.show_table(frame, "Energy", "generation_mw", measures, formats)
