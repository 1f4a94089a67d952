"""What passes between two days: status, hours in it, output and stored energy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from oaopf.case.data import Case, Generators
from oaopf.case.timing import LONG_AGO, Ending, Timing
from oaopf.solution import Columns

STATE = ("on", "hours_in_status", "p_mw", "stored_mwh")  # columns of `generators`


def going_on_from(case: Case, last: Columns) -> Case:
    """The case as the hour after one that was solved."""
    units, hours = case.generators, np.nan_to_num(last["hours_in_status"], nan=LONG_AGO)
    state = {
        "initial_h": np.where(last["on"], hours, -hours),
        "initial_mw": np.where(last["on"], last["p_mw"], np.nan),
        "initial_mwh": np.nan_to_num(last["stored_mwh"]).clip(0, units.energy_mwh),
    }
    return replace(case, generators=replace(units, **state))


def without_state(case: Case) -> Case:
    """The case as the first hour of a warm-up, where only the stores' levels are given."""
    count = len(units := case.generators)
    unknown = replace(units, initial_h=np.zeros(count), initial_mw=np.full(count, np.nan))
    return replace(case, generators=unknown)


def leading_to(units: Generators, first: Columns) -> Ending:
    """What the hour before one that was solved must leave, for that one to stand as it is."""
    on, hours, mw = (
        first["on"],
        np.nan_to_num(first["hours_in_status"], nan=LONG_AGO),
        first["p_mw"],
    )
    was_on, least = on != (hours == 1), Timing.of(units).least
    needed = np.where(hours == 1, least, np.minimum(least, np.ceil(hours - 1 - 1e-9)).clip(min=1))
    reach = np.where(on & was_on & ~units.is_store, units.ramp_mw_per_h, np.inf)
    drawn = np.where(mw > 0, mw / units.discharge_efficiency, mw * units.charge_efficiency)
    level = np.nan_to_num(first["stored_mwh"] + drawn).clip(0, units.energy_mwh)
    return Ending(
        np.where([~was_on, was_on], needed, np.inf),
        np.array([mw - reach, mw + reach]),
        np.array([level, level]),
    )
