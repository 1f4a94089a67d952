"""``oaopf expansion``: which projects pay."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers, output
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "area for who gains; scenario, load or hour for the benefit in each."
_SHORT = {
    "benefit_per_hour": "saved",
    "benefit_low": "low",
    "benefit_high": "high",
    "benefit_per_year": "saved_per_year",
    "benefit_cost_ratio": "ratio",
    "unserved_value_per_year": "unserved_value",
    "loss_change_mw": "loss_mw",
    "congestion_rent_change": "congestion_rent",
    "load_payment_change": "load_payment",
    "uplift_change": "uplift",
}
_YEARLY = ("saved_per_year", "unserved_value", "annual_cost", "net_benefit", "npv")


def command(
    folder: Folder,
    by: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_BY)] = None,
    where: answers.Where = None,
    voll: answers.Voll = None,
    hours_per_year: answers.HoursPerYear = None,
    as_json: Json = False,
    as_csv: answers.Csv = False,
    out: answers.Out = None,
) -> None:
    """Rank transmission projects by what they save, with the range of each benefit."""
    from runner.analysis import expansion

    wanted = answers.filters(where)

    def ask() -> pd.DataFrame:
        return expansion(folder, by=by, where=wanted, voll=voll, hours_per_year=hours_per_year)

    answers.answer(ask, _show, as_json, as_csv, out)


def _show(frame: pd.DataFrame) -> None:
    if "consumer_gain" in frame:
        measures = ["consumer_gain", "producer_gain", "net_gain", "cost_saved"]
        shed = ["unserved_avoided_mw"] if frame["unserved_avoided_mw"].any() else []
        answers.show_table(frame, "Who gains, per hour", measures[0], [*measures, *shed])
    else:
        _show_benefits(frame.rename(columns=_SHORT))
    failed = frame[frame["status"] == "failed"].drop_duplicates(["project", "message"])
    for project, message in zip(failed["project"], failed["message"], strict=True):
        output.say(f"{project}: {message}", "red")


def _show_benefits(frame: pd.DataFrame) -> None:
    shed = frame["unserved_avoided_mw"].abs().max() > 1e-6
    apart = ("overload_relieved_mva", "reserve_shortage_avoided_mw")
    relieved = [name for name in apart if frame[name].abs().max() > 0.005]
    untallied = frame.drop(columns="served")
    if "verdict" in frame:
        unserved = ["unserved_avoided_mwh", "unserved_value"] if shed else []
        money = ["saved_per_year", *unserved, "annual_cost", "net_benefit", "ratio", "npv"]
        formats = dict.fromkeys(_YEARLY, "z,.0f")
        title = "Projects, ranked by net benefit per year"
        answers.show_table(untallied, title, "saved", [*money, *relieved, "verdict"], formats)
        output.say()
    ranges = ["saved", "low", "high", "includes_zero", "bound_kind"]
    ranges += ["unserved_avoided_mw"] if shed else []
    ranges += ["start_cost_saved"] if frame["start_cost_saved"].abs().max() > 0 else []
    ranges += [] if "verdict" in frame else relieved
    frame, untallied = (one.drop(columns="rank", errors="ignore") for one in (frame, untallied))
    answers.show_table(frame, "Production cost saved per hour", "saved", [*ranges, "hours"])
    output.say()
    changes = ["loss_mw", "congestion_rent", "load_payment", "uplift"]
    answers.show_table(untallied, "Change with the project, per hour", "saved", changes)
