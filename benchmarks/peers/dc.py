"""A case as a PyPSA network, whose optimum is on linear flows with no losses."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa

from oaopf import Case
from oaopf.model.costs import cost_at
from oaopf.model.grid import eligible_units

QUIET = {"log_to_console": False, "include_objective_constant": False}

for name in ("pypsa", "linopy"):
    logging.getLogger(name).setLevel(logging.ERROR)


def network(hours: Sequence[Case]) -> pypsa.Network:
    """In a schedule, PyPSA commits units on the chord of each cost curve."""
    case, n = hours[0], pypsa.Network()
    buses, lines, units, links = case.buses, case.branches, case.generators, case.dclines
    n.set_snapshots(range(len(hours)))

    def names(count: int) -> list[str]:
        return [str(row) for row in range(count)]

    def ends(table) -> dict:
        return {"bus0": table.from_bus.astype(str), "bus1": table.to_bus.astype(str)}

    def hourly(values) -> pd.DataFrame:
        return pd.DataFrame(np.array(values), n.snapshots, names(len(values[0])))

    n.add("Bus", buses.number.astype(str))
    load = hourly([hour.buses.pd_mw + hour.buses.gs_mw for hour in hours])
    n.add("Load", names(len(buses)), bus=buses.number.astype(str), p_set=load)
    x, rating = lines.x_pu * lines.tap, lines.rating_mva.clip(max=1e5)
    n.add("Line", names(len(lines)), **ends(lines), x=x, s_nom=rating)
    if len(links):
        n.add("Link", names(len(links)), **ends(links), p_nom=links.pmax_mw, p_min_pu=-1)
    size = np.max([hour.generators.pmax_mw for hour in hours], axis=0).clip(min=1)
    may_run = np.array([eligible_units(hour, "online") for hour in hours])
    limits = {
        f"p_{end}_pu": hourly(may_run * [getattr(h.generators, f"p{end}_mw") for h in hours] / size)
        for end in ("min", "max")
    }
    given = {"bus": units.bus.astype(str), "p_nom": size, **limits}
    if case.linked:
        low, high = (cost_at(case.p_costs, mw) for mw in (units.pmin_mw, units.pmax_mw))
        slope = (high - low) / (units.pmax_mw - units.pmin_mw).clip(min=1e-6)
        given |= {"marginal_cost": slope, "stand_by_cost": low - slope * units.pmin_mw}
        given |= {"committable": (high > 0) & ~units.must_run, "start_up_cost": units.start_cost}
        given |= {"min_up_time": np.ceil(units.min_up_h).astype(int), "up_time_before": 1000}
        given |= {"min_down_time": np.ceil(units.min_down_h).astype(int)}
    else:
        terms = case.p_costs.polynomial
        given |= {"marginal_cost": terms[:, 1], "marginal_cost_quadratic": terms[:, 2]}
    n.add("Generator", names(len(units)), **given)
    return n
