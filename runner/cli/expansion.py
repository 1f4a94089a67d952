"""``oaopf expansion``: which projects pay."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli import answers, output
from runner.cli.output import Folder, Json

if TYPE_CHECKING:
    import pandas as pd

_BY = "area for who gains; year, outage, scenario, load or hour for the benefit in each."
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
    """Rank projects by what they save, with the range of each benefit."""
    from runner.analysis import expansion

    wanted = answers.filters(where)

    def ask() -> pd.DataFrame:
        return expansion(folder, by=by, where=wanted, voll=voll, hours_per_year=hours_per_year)

    answers.answer(ask, _show, as_json, as_csv, out)


def _show(frame: pd.DataFrame) -> None:
    if "consumer_gain" in frame:
        _show_gains(frame)
    else:
        _show_benefits(frame.rename(columns=_SHORT))
    failed = frame[frame["status"] == "failed"].drop_duplicates(["project", "message"])
    for project, message in zip(failed["project"], failed["message"], strict=True):
        output.say(f"{project}: {message}", "red")


def _show_gains(frame: pd.DataFrame) -> None:
    for who in ("consumer", "producer"):
        _show_range(
            frame, f"What {who}s gain, per hour", "consumer_gain", f"{who}_gain", f"{who}_sign"
        )
        output.say()
    shed = ["unserved_avoided_mw"] if frame["unserved_avoided_mw"].any() else []
    both = ["net_gain", "net_sign", "cost_saved", *shed]
    answers.show_table(frame, "Both together, per hour", "consumer_gain", both)


def _show_range(frame: pd.DataFrame, title: str, first: str, name: str, sign: str) -> None:
    """A figure at the LMPs, its range over the commitments within the gap, and the hull's."""
    stem = next(column for column in frame if column.startswith(name) and "_hull" in column)[:-5]
    short = {f"{stem}_{end}": end for end in ("low", "high", "hull")} | {sign: "sign"}
    shown = frame.drop(columns=["low", "high"], errors="ignore").rename(columns=short)
    formats = dict.fromkeys((name, "low", "high", "hull"), "z,.0f")
    answers.show_table(shown, title, first, [name, *short.values()], formats)


def _show_futures(frame: pd.DataFrame) -> None:
    value = "npv" if frame["npv"].notna().all() else "net_benefit"
    labels = frame.columns[1 : frame.columns.get_loc("saved")].drop("future")
    keys = [name for name in labels if name == "project" or frame[name].nunique(dropna=False) > 1]
    futures = list(frame["future"].dropna().unique())
    cells: dict[tuple[object, ...], dict[str, str]] = {}
    for row in frame.to_dict("records"):
        text = f"{output.cell(row[value], 'z,.0f')} ({row['verdict']})"
        cells.setdefault(tuple(row[key] for key in keys), {})[row["future"]] = text
    rows = [[*key, *map(own.get, futures)] for key, own in cells.items()]
    output.print_rows([*keys, *futures], rows, f"The futures side by side: {value}")
    output.say()


def _show_benefits(frame: pd.DataFrame) -> None:
    shed = frame["unserved_avoided_mw"].abs().max() > 1e-6
    apart = ("overload_relieved_mva", "reserve_shortage_avoided_mw")
    relieved = [name for name in apart if frame[name].abs().max() > 0.005]
    untallied = frame.drop(columns="served")
    if "verdict" in frame:
        unserved = ["unserved_avoided_mwh", "unserved_value"] if shed else []
        money = ["saved_per_year", *unserved, "annual_cost", "net_benefit", "ratio", "npv"]
        if "future" in frame and frame["future"].nunique() > 1:
            _show_futures(frame)
        formats = dict.fromkeys(_YEARLY, "z,.0f")
        by_npv = frame.attrs.get("ranked_by") == "npv"
        title = f"Projects, ranked by {'net present value' if by_npv else 'net benefit per year'}"
        answers.show_table(
            untallied, title, "saved", [*money, *relieved, "verdict", "break_even_voll"], formats
        )
        output.say()
    ranges = ["saved", "low", "high", "includes_zero", "bound_kind"]
    ranges += ["unserved_avoided_mw"] if shed else []
    ranges += ["start_cost_saved"] if frame["start_cost_saved"].abs().max() > 0 else []
    ranges += [] if "verdict" in frame else relieved
    frame, untallied = (one.drop(columns="rank", errors="ignore") for one in (frame, untallied))
    answers.show_table(frame, "Production cost saved per hour", "saved", [*ranges, "hours"])
    output.say()
    changes = ["loss_mw", "congestion_rent", "load_payment", "uplift", "knife_edge"]
    answers.show_table(untallied, "Change with the project, per hour", "saved", changes)
    for name in ("load_payment", "uplift") if frame["uplift_change_low"].notna().any() else ():
        output.say()
        title = f"The change in {name.replace('_', ' ')}, over the commitments within the gap"
        _show_range(untallied, title, "saved", name, f"{name}_sign")
