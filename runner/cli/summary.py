"""One solution, as an engineer would skim it: outcome, money, power, prices, and what binds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from oaopf.case.data import Case
from oaopf.solution import Columns, Solution
from runner.cli import output
from runner.cli.output import cell
from runner.cli.overview import describe
from runner.study import Scenario, Study

ROWS = 8
PRICED = 1e-4  # a smaller shadow price is the solver's rounding
_COLOURS = {"converged": "green", "feasible": "yellow", "shortfall": "yellow", "failed": "red"}


def print_summary(study: Study, scenario: Scenario, solution: Solution) -> None:
    row = solution.summary
    output.say(f"{describe(study, scenario)}; {row['model']} model, commit {row['commit']}")
    output.say(": ".join(filter(None, (row["status"], row["message"]))), _COLOURS[row["status"]])
    if solution.status == "failed":
        return
    output.say()
    buses = solution.columns["buses"]
    output.print_facts(
        _money(row)
        | _power(row)
        | _units(study.build(scenario)[0], solution)
        | _prices(row, buses)
        | _outages(row)
        | {"Time": f"{row['seconds']:.2f} s, {output.count(row['iterations'], 'iteration')}"}
    )
    slack = np.hypot(buses["slack_p_mw"], buses["slack_q_mvar"])
    _print_top("Slack", buses, slack, ["bus", "pd_mw", "slack_p_mw", "slack_q_mvar", "vm_pu"])
    for title, table, columns in (
        ("Branches", "branches", ["branch", "from_bus", "to_bus", "p_from_mw", "rating_mva"]),
        ("Interfaces", "interfaces", ["interface", "flow_mw"]),
        ("DC lines", "dclines", ["dcline", "from_bus", "to_bus", "p_from_mw"]),
    ):
        if rows := solution.columns.get(table):
            prices = [name for name in ("shadow_price", "shadow_price_angle") if name in rows]
            binds = sum(np.abs(np.nan_to_num(rows[name])) for name in prices) > PRICED
            size = np.where(binds, 1 + np.abs(rows["rent"]), 0.0)
            prices = [name for name in prices if (np.abs(rows[name]) > PRICED).any()]
            _print_top(f"{title} at a limit", rows, size, [*columns, *prices, "rent"])
    if rows := solution.columns.get("contingencies"):
        named = {**rows, "on_loss_of": rows["contingency"]}
        columns = ["branch", "from_bus", "to_bus", "on_loss_of", "flow_mva", "rating_mva"]
        size = np.where(rows["shadow_price"] > PRICED, rows["rent"], 0.0)
        _print_top("Limits after outages", named, size, [*columns, "shadow_price", "rent"])
    if rows := solution.columns.get("reserves"):
        columns = ["reserve", "required_mw", "held_mw", "shortage_mw", "price"]
        _print_top("Reserves", rows, 1 + rows["price"], columns)


def _outages(row: Mapping[str, Any]) -> dict[str, str]:
    if row.get("secure") is None:
        return {}
    verdict = "secure" if row["secure"] else "not secure"
    if row["contingency_overload_mva"]:
        verdict += f", with {cell(row['contingency_overload_mva'])} MVA of overload"
    facts = {"Outages": f"{row['outages_studied']:,} studied: {verdict}"}
    if row["contingency_vm_min_pu"] is not None:
        facts["After them"] = (
            f"{row['contingency_vm_min_pu']:.3f} to {row['contingency_vm_max_pu']:.3f} p.u., and "
            f"{cell(row['contingency_q_excess_mvar'])} Mvar beyond a limit; neither is enforced"
        )
    return facts


def _money(row: Mapping[str, Any]) -> dict[str, str]:
    facts = {"Cost": f"{cell(row['cost'])} per hour"}
    if row.get("start_cost"):
        facts["Starts"] = f"{cell(row['start_cost'])} besides"
    if row["status"] == "shortfall":
        facts["Objective"] = f"{cell(row['objective'])} with the price of slack"
    elif row.get("contingency_overload_mva") or row.get("reserve_shortage_mw"):
        facts["Objective"] = f"{cell(row['objective'])} with the price of overloads and shortages"
    if row["lower_bound"] is not None and row["gap"] is not None:
        facts["Lower bound"] = (
            f"{cell(row['lower_bound'])} ({row['bound_kind']}), gap {row['gap']:z.3%}"
        )
    if row["relaxation_bound"] is not None:
        facts["Relaxation"] = f"{cell(row['relaxation_bound'])}, the bound that needs no tangent"
    return facts


def _power(row: Mapping[str, Any]) -> dict[str, str]:
    share = f" ({row['loss_mw'] / row['load_mw']:z.2%} of load)" if row["load_mw"] > 0 else ""
    shed = f", of which {cell(row['shed_mw'])} MW is not served" if row["shed_mw"] else ""
    facts = {
        "Load": f"{cell(row['load_mw'])} MW{shed}",
        "Losses": f"{row['loss_mw']:z,.2f} MW{share}",
    }
    if row["model"] == "relaxed":
        facts["Burnt"] = (
            f"{cell(row['burn_mw'], 'z,.2f')} MW and {cell(row['burn_mvar'], 'z,.2f')} Mvar "
            "beyond the losses that the angles explain"
        )
    return facts


def _units(case: Case, solution: Solution) -> dict[str, str]:
    if not (units := solution.columns.get("generators")):
        return {}
    on, status = units["on"], case.generators.status[units["gen"] - 1]
    facts = {
        "Units on": f"{on.sum():,} of {units['eligible'].sum():,} that may run, "
        f"making {units['p_mw'].sum():z,.2f} MW"
    }
    for label, chosen in (
        ("Switched off", units["eligible"] & status & ~on),
        ("Started", on & ~status),
    ):
        if rows := units["gen"][chosen].tolist():
            more = f" and {len(rows) - 2 * ROWS:,} more" if len(rows) > 2 * ROWS else ""
            facts[label] = f"gen {', '.join(map(str, rows[: 2 * ROWS]))}{more}"
    return facts


def _prices(row: Mapping[str, Any], buses: Columns) -> dict[str, str]:
    live = np.isfinite(buses["lmp"])
    if not live.any():
        return {}
    bus, lmp, weight = buses["bus"][live], buses["lmp"][live], buses["pd_mw"][live].clip(min=0)
    mean = f"{np.average(lmp, weights=weight):z,.2f} per MWh by load; " if weight.sum() else ""
    warning = "; set by a penalty, not by costs alone" if buses["slack_priced"].any() else ""
    return {
        "Voltage": _span(bus, buses["vm_pu"][live], ".3f", " p.u."),
        "LMP": mean + _span(bus, lmp, "z,.2f") + warning,
        "Congestion rent": f"{cell(row['congestion_rent'], 'z,.2f')} per hour",
        "Uplift": f"{cell(row['uplift'], 'z,.2f')} per hour at LMPs, "
        f"{cell(row['uplift_hull'], 'z,.2f')} at convex-hull prices",
    }


def _span(bus: Any, values: Any, spec: str, unit: str = "") -> str:
    ends = (
        f"{values[at]:{spec}}{unit} (bus {bus[at]})" for at in (values.argmin(), values.argmax())
    )
    return " to ".join(ends)


def _print_top(title: str, table: Columns, size: Any, columns: list[str]) -> None:
    """The rows whose `size` is above zero, the largest first."""
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size > 0)]
    if len(order):
        output.say()
        shown = f", the largest {ROWS} of {len(order):,}" if len(order) > ROWS else ""
        rows = [[table[name][at] for name in columns] for at in order[:ROWS]]
        output.print_rows(columns, rows, title + shown, {"vm_pu": ".3f"})
