"""``oaopf screen``: outages on stored dispatches."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from runner.cli import answers, output
from runner.cli.options import SECURITY, with_options
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "scenario (the default), branch, contingency, or pair for every overload."
_LISTS = SECURITY._replace(
    flags=tuple(flag for flag in SECURITY.flags if flag.name not in ("n_1", "overload_price"))
)
_FORMATS = {"loading": ".1%", "worst_loading": ".1%", "vm_min_pu": ".3f", "vm_max_pu": ".3f"}


@with_options(_LISTS)
def command(
    folder: Folder,
    by: Annotated[str, typer.Option(metavar="NAME", help=_BY, show_default=False)] = "scenario",
    where: answers.Where = None,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
    *,
    overrides: dict[str, Any],
) -> None:
    """Find what each outage would overload, on the dispatches that are stored.

    It solves AC power flows and changes nothing. To choose dispatches that survive, use run --n-1.
    """
    from runner.screening import screen

    wanted = answers.filters(where)
    given = {key.removeprefix("security."): value for key, value in overrides.items()}

    def ask() -> pd.DataFrame:
        frame = screen(folder, by=by.strip().lower(), where=wanted, **given)
        if frame.empty:
            frame.attrs["notices"].append("no outage overloads a monitored branch")
        return frame

    answers.answer(ask, _show, as_json, as_csv, out)


def _show(frame: pd.DataFrame) -> None:
    frame = frame.rename(columns=lambda name: name.removeprefix("contingency_"))
    if "secure" in frame:
        first, title = "secure", "After outages"
        shown = ["overload_mva", "worst_loading", "worst_branch", "on_loss_of", "outages_unsolved"]
        shown = ["secure", *shown, "outages_skipped", "vm_min_pu"]
    elif "flow_mva" in frame:
        frame, title = (
            frame.rename(columns={"contingency": "on_loss_of"}),
            "Overloads after outages",
        )
        shown = ["branch", "from_bus", "to_bus", "on_loss_of", "state", "flow_mva", "rating_mva"]
        first, shown = "on_loss_of", [*shown, "loading", "overload_mva"]
    else:
        first, title = "contingency", "Each outage"
        shown = ["contingency", "state", "branches_overloaded", "overload_mva", "vm_min_pu"]
        shown += ["vm_max_pu", "q_excess_mvar"]
    answers.show_table(frame, title, first, shown, _FORMATS)
    output.say("Voltages and reactive limits after an outage are reported, and are not judged.")
