"""From the solution of a merged case to one for the case's own buses and branches."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from oaopf.case.data import ISOLATED, Case, Floats
from oaopf.schema import TABLES
from oaopf.solution import Solution
from oaopf.ties.merge import Merged

Table = dict[str, NDArray[Any]]
Powers = NDArray[np.complex128]


def expand(solution: Solution, case: Case, merged: Merged) -> Solution:
    tables = {name: dict(table) for name, table in solution.columns.items()}
    buses = _buses(tables["buses"], case, merged)
    if "generators" in tables:
        at = case.buses.rows(case.generators.bus)
        tables["generators"] |= {"bus": case.generators.bus, "area": case.buses.area[at]}
    for name, rows in (("branches", case.branches), ("dclines", case.dclines)):
        if name in tables:
            tables[name] |= {"from_bus": rows.from_bus, "to_bus": rows.to_bus}
    if after := tables.get("contingencies"):
        for end in ("from_bus", "to_bus"):
            after[end] = np.append(0, getattr(case.branches, end))[after["branch"]]
    exact = solution.summary["model"] == "ac"
    tables["branches"] |= _flows_inside(tables, buses, exact, case, merged)
    tables["buses"] = {name: column[case.buses.kind != ISOLATED] for name, column in buses.items()}
    message = solution.summary["message"]
    if solution.status == "shortfall":
        message = "; ".join([message, *_groups_named(message, case, merged)])
    return Solution({**solution.summary, "message": message}, tables)


def _groups_named(message: str, case: Case, merged: Merged) -> Iterator[str]:
    """A message knows a group of tied buses only by its lead."""
    places = re.findall(r"bus(?:es)? \d+(?:(?:, | and )\d+)*|\(\d+-\d+\)", message)
    named = [int(number) for place in places for number in re.findall(r"\d+", place)]
    for number in dict.fromkeys(named):
        members = case.buses.number[merged.lead == case.buses.rows(number)]
        if len(members) > 1:
            listed = ", ".join(map(str, members[:8])) + ", ..." * (len(members) > 8)
            yield f"bus {number} stands for the tied buses {listed}"


def _buses(solved: Table, case: Case, merged: Merged) -> Table:
    """A row for every bus. Voltages and prices are the group's, and its slack is shared out."""
    buses, lead = case.buses, merged.lead
    position = np.zeros(len(buses), dtype=np.int64)
    position[buses.rows(solved["bus"])] = np.arange(len(solved["bus"]))
    table = {name: column[position[lead]] for name, column in solved.items()}
    # Load that is shed goes with its reactive part, wherever in the group that is.
    shed = _ratio(table.get("shed_mw", np.zeros(len(buses))), table["pd_mw"], 0.0)
    shed_mvar = shed * table["qd_mvar"]
    demand = buses.pd_mw.clip(min=0)
    share = _ratio(demand, np.bincount(lead, demand)[lead], lead == np.arange(len(buses)))
    dead = (table["vm_pu"] == 0) & (table["slack_p_mw"] == table["pd_mw"])
    for column in TABLES["buses"]:
        if column.unit in ("MW", "Mvar"):
            table[column.name] = table[column.name] * share
    table["slack_q_mvar"] += shed * buses.qd_mvar - shed_mvar * share
    table["slack_p_mw"][dead], table["slack_q_mvar"][dead] = buses.pd_mw[dead], buses.qd_mvar[dead]
    own = {name: getattr(buses, name) for name in ("area", "zone", "pd_mw", "qd_mvar")}
    return table | own | {"bus": buses.number}


def _ratio(part: Floats, whole: NDArray[Any], otherwise: Any) -> Floats:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)


def _flows_inside(
    tables: dict[str, Table], buses: Table, exact: bool, case: Case, merged: Merged
) -> Table:
    """Ties carry what balances their buses. A line that they short carries only its charging."""
    own, branches, solved = case.buses, case.branches, tables["branches"]
    vm = buses["vm_pu"]
    squared = vm**2 if exact else np.where(vm > 0, 2 * vm - 1, 0)
    charging = -0.5j * branches.b_pu * case.base_mva * merged.inside
    charging = charging * squared[own.rows(branches.from_bus)]
    flows = {end: _entering(solved, end) + charging for end in ("from", "to")}
    spare = buses["slack_p_mw"] - own.pd_mw + 1j * (buses["slack_q_mvar"] - own.qd_mvar)
    spare -= (own.gs_mw - 1j * own.bs_mvar) * squared
    if units := tables.get("generators"):
        np.add.at(spare, own.rows(units["bus"]), units["p_mw"] + 1j * units["q_mvar"])
    for end, flow in flows.items():
        np.subtract.at(spare, own.rows(solved[f"{end}_bus"]), flow)
        if lines := tables.get("dclines"):
            np.subtract.at(spare, own.rows(lines[f"{end}_bus"]), _entering(lines, end))
    through = _through_ties(spare, case, merged)
    flows["from"][merged.ties] += through
    flows["to"][merged.ties] -= through
    columns: Table = {"in_service": solved["in_service"] | merged.inside}
    for end, flow in flows.items():
        columns |= {f"p_{end}_mw": flow.real.copy(), f"q_{end}_mvar": flow.imag.copy()}
    volts, on_current = vm[own.rows(branches.from_bus)], branches.limits_current & exact
    with np.errstate(all="ignore"):
        loading = np.maximum(abs(flows["from"]), abs(flows["to"])) / solved["rating_mva"]
        loading /= np.where(on_current & (volts > 0), volts, 1)
    return columns | {"loading": np.where(merged.inside, loading, solved["loading"])}


def _entering(table: Table, end: str) -> Powers:
    return (table[f"p_{end}_mw"] + 1j * table[f"q_{end}_mvar"]).astype(complex)


def _through_ties(spare: Powers, case: Case, merged: Merged) -> Powers:
    """The flows of equal reactances that carry each bus's spare power to its group's lead."""
    count, others = int(merged.ties.sum()), np.flatnonzero(merged.lead != np.arange(len(spare)))
    if not len(others):
        return np.zeros(count, dtype=complex)
    ends = np.concatenate([case.branches.from_bus[merged.ties], case.branches.to_bus[merged.ties]])
    entries = np.repeat([1.0, -1.0], count), (case.buses.rows(ends), np.tile(np.arange(count), 2))
    incidence = coo_array(entries, (len(spare), count)).tocsr()[others]
    return incidence.T @ splu((incidence @ incidence.T).astype(complex).tocsc()).solve(
        spare[others]
    )
