"""MATPOWER's ``mpc.reserves``: zones of units, their requirements, and the units' offers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from oaopf.case.data import Bools, Floats, Generators, Reserve
from oaopf.case.read.tables import LARGEST, Tables
from oaopf.errors import InputError

_GIVEN = ("zones", "req", "cost", "qty")
_RESULTS = ("R", "Rmin", "Rmax", "prc", "totalcost", "igr", "rgens", "mu")


def is_reserve_field(name: str) -> bool:
    top, _, rest = name.partition(".")
    return top == "reserves" and rest.partition(".")[0] in (*_GIVEN, *_RESULTS)


def read_reserves(tables: Tables, units: Generators) -> tuple[Generators, tuple[Reserve, ...]]:
    """The units with their offers, and a requirement for each zone."""
    if "reserves" in tables.ignored:
        return units, ()
    zones, wanted, cost, most = (_numbers(tables, name) for name in _GIVEN)
    if not (zones.size or wanted.size):
        return units, ()
    for name, values in zip(_GIVEN, (zones, wanted, cost), strict=False):
        if not values.size:
            where = tables.where("reserves.zones" if zones.size else "reserves.req")
            raise InputError(f"{where} comes with no {name}; give it, or use --ignore reserves")
    if zones.shape != (wanted.size, len(units)):
        raise InputError(
            f"{tables.where('reserves.zones')} is {zones.shape[0]} by {zones.shape[1]}, and needs "
            f"a row for each of {wanted.size} requirements and a column for each of {len(units)} "
            "generators"
        )
    if not np.isin(zones, (0, 1)).all():
        raise InputError(f"{tables.where('reserves.zones')} must hold only 0 and 1")
    members = zones.sum(axis=0) > 0
    offers = replace(
        units,
        reserve_cost=_of_each_unit(tables, "cost", cost, members, 0.0),
        reserve_mw=_of_each_unit(tables, "qty", most, members, np.inf),
    )
    return offers, tuple(
        Reserve(f"zone{number}", tuple(np.flatnonzero(zone).tolist()), mw=mw)
        for number, (zone, mw) in enumerate(zip(zones, wanted.ravel().tolist(), strict=True), 1)
    )


def _numbers(tables: Tables, name: str) -> Floats:
    where, values = tables.where(f"reserves.{name}"), tables.fields.get(f"reserves.{name}")
    if values is None:
        return np.zeros((0, 0))
    if not (isinstance(values, np.ndarray) and values.ndim == 2):
        raise InputError(f"{where} must be a table of numbers")
    if not ((values >= 0) & ((values < LARGEST) | (name == "qty"))).all():
        raise InputError(f"{where} must hold numbers from 0")
    return values


def _of_each_unit(
    tables: Tables, name: str, given: Floats, members: Bools, otherwise: float
) -> Floats:
    """There is one value for each unit, or for each one that is in a zone."""
    values = np.full(len(members), otherwise)
    if given.size == len(members):
        return given.ravel()
    if given.size not in (0, members.sum()):
        raise InputError(
            f"{tables.where(f'reserves.{name}')} has {given.size} values, and needs one for each "
            f"of {len(members)} generators, or of the {members.sum()} that are in a zone"
        )
    values[members & bool(given.size)] = given.ravel()
    return values
