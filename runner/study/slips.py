"""Judging a study's numbers against the case's own, for slips of unit.

What is absurd is refused, and what is only unlikely gets a notice. No value that the case itself
holds at the same voltage is ever refused.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from oaopf.case.data import Case, Floats
from oaopf.errors import InputError
from runner.study.fleet import full_output
from runner.study.model import Project
from runner.study.syntax.document import Document
from runner.study.syntax.value import Value, plain_key

YEAR_HOURS = 366 * 24
_UNLIMITED = 9000  # ratings such as 9999 are a custom for no limit
_STRAIN = {"x": 1.0, "r": 0.2}
_FEW = 5  # branches at one voltage, below which all of the case's are the measure


def check_year(document: Document, place: str, hours: float, may_be_years: bool = False) -> None:
    """`may_be_years`: no hour stands for more than itself, so the series is simply that long."""
    if hours <= YEAR_HOURS * (1 + 1e-9):
        return
    fact = f"{place}: the hours add up to {hours:,.6g}, and a year has 8,760"
    if hours > 1.01 * YEAR_HOURS and not may_be_years:
        raise InputError(f"{fact}; give each its share of one year")
    document.notices.append(f"{fact}; yearly benefits are their mean, scaled to one year")


@dataclass(frozen=True)
class Judge:
    """The numbers of one project, on one case."""

    case: Case
    project: str
    notices: list[str]
    lines: Sequence[Value] = ()  # the branches and DC lines that it adds
    noun: str = "project"

    def branch(self, given: Mapping[str, Value], new: Mapping[str, Any], old: int | None) -> None:
        """`new` has all its columns, `given` what was typed, and `old` is the row it is from."""
        bus, rating = new["from_bus"], new.get("rating_mva", math.inf)
        if "rating" in given and math.isfinite(rating):
            self.rating(given["rating"], rating, bus)
        for key in ("x", "r"):
            if stated := given.get(key) or given.get(f"{key}_ohm"):
                self._impedance(stated, key, new, old, in_ohms=key not in given)
        if stated := given.get("b") or given.get("b_us"):
            self._charging(stated, abs(new["b_pu"]), bus, rating)
        if "tap" in given and not 0.7 <= new["tap"] <= 1.4:
            self._doubt(given["tap"], f"a tap of {new['tap']:g}", "a ratio of kV, and not per unit")
        for key in ("angle_min", "angle_max"):
            if key in given and 0 < abs(angle := new[f"{key}_deg"]) <= math.pi / 2 + 0.01:
                self._doubt(given[key], f"a limit of {angle:g} degrees", "in radians")

    def rating(self, stated: Value, mva: float, bus: int | None, unit: str = "MVA") -> None:
        ratings = self._peers(self.case.branches.rating_mva, bus)
        what, base = f"{mva:g} {unit}", self.case.base_mva
        if not len(ratings):
            if mva < abs(self.case.buses.pd_mw).mean() / 10:
                self._doubt(stated, f"{what}, far below a bus's demand", _per_unit(mva, base, unit))
            return
        low = np.quantile(ratings, 0.1, method="lower")
        what += f", where {self.case.name} has {ratings.min():g} to {ratings.max():g}"
        if mva < low / 4:
            # A DC line may be of any size, whatever the AC lines around it are.
            absurd = unit == "MVA" and mva < min(low / 15, ratings.min() / 2)
            self._doubt(stated, what, _per_unit(mva, base, unit), absurd)
        elif mva > 30 * ratings.max() and not f"{mva:.0f}".startswith("99"):  # no limit
            self._doubt(stated, what, f"in k{unit[1:]}")

    def new_limit(self, stated: Value, what: str, old: float, new: float, instead: str) -> None:
        """A limit that a project lowers. `instead` names the keys that raise one by an amount."""
        if 0 < new < old < math.inf:
            likely = f"meant as {instead}"
            if new < old / 20:
                likely += f", or {_per_unit(new, self.case.base_mva, '')}"
            self._doubt(stated, f"{what} lowered from {old:g} to {new:g}", likely, new < old / 20)

    def addition(self, stated: Value, what: str, old: float, more: float) -> None:
        if more < old / 50 < math.inf:
            self._doubt(stated, f"{more:g} added to {what} of {old:g}", "a factor, or in per unit")

    def size(self, stated: Value, amount: float, unit: str) -> None:
        """Of a unit, a load or a shunt, against the case's whole demand."""
        demand = abs(self.case.buses.pd_mw).sum()
        what = f"{amount:,.10g} {unit}, where {self.case.name} has {demand:,.0f} MW of demand"
        if abs(amount) > 2 * demand > 0:
            self._doubt(stated, what, f"in k{unit[1:]}", abs(amount) > 50 * demand)
        elif 0 < abs(amount) < min(demand / 2000, 5):
            self._doubt(stated, what, f"in G{unit[1:]}, or in per unit")

    def price(self, stated: Value, price: float) -> None:
        mw, cost = full_output(self.case)
        dearest = (cost[mw > 0] / mw[mw > 0]).max(initial=0)
        if price > 10 * dearest > 0:
            what = f"a cost of {price:,.10g}, where no MWh of the case costs over {dearest:,.3g}"
            self._doubt(stated, what, "for an hour at full output, or in another unit of money")

    def neighbour(self, stated: Value, bus: int) -> int:
        """The row of the first known bus that a new line joins to a new bus."""
        for line in self.lines:
            given = {plain_key(key): value for key, value in line.entries().items()}
            ends = [given[key].integer() for key in ("from_bus", "to_bus") if key in given]
            rows = self.case.buses.rows(ends)
            if bus in ends and rows.max() >= 0:
                return int(rows.max())
        raise stated.error(
            f"no branch joins bus {bus} to a bus of {self.case.name}, or to an earlier new one"
        )

    def cost(self, stated: Value, project: Project, builds: bool) -> None:
        """Against the case's mean cost of a MWh, so that the currency does not matter."""
        mw, cost = full_output(self.case)
        paid = (mw > 0) & (cost > 0)
        if not (paid.any() and project.annual_cost and project.annual_cost > 0):
            return
        price = cost[paid].sum() / mw[paid].sum()
        given = project.capital_cost or project.annual_cost
        what = f"a cost of {given:,.10g}, where a MWh costs about {price:,.3g} in {self.case.name}"
        if project.annual_cost < 200 * price:
            absurd = builds and project.capital_cost is not None and given < 10 * price
            scale = "millions" if project.annual_cost < 5 * price else "thousands or millions"
            self._doubt(stated, what, f"in {scale}, and not in the case's own money", absurd)
        elif project.annual_cost > 10 * YEAR_HOURS * cost[paid].sum():
            self._doubt(stated, what, "in a smaller unit of money than the case's")

    def _impedance(
        self, stated: Value, key: str, new: Mapping[str, Any], old: int | None, in_ohms: bool
    ) -> None:
        branches, base, value = self.case.branches, self.case.base_mva, abs(new[f"{key}_pu"])
        sizes = np.hypot(branches.r_pu, branches.x_pu)
        peers = self._peers(sizes, new["from_bus"])
        if not (len(peers) and value):
            return
        usual = np.quantile(peers, 0.9, method="higher")
        rating = new.get("rating_mva", math.inf)
        # At its rating: for x about the angle across it in radians, and for r the share lost.
        strain = value * rating / base if rating < _UNLIMITED else 0.0
        rated = np.where(branches.rating_mva < _UNLIMITED, branches.rating_mva, 0.0)
        strains = self._peers(abs(getattr(branches, f"{key}_pu")) * rated / base, new["from_bus"])
        strained = strain > max(_STRAIN[key], 2 * np.quantile(strains, 0.98) if len(strains) else 0)
        what = f"{key} = {value:.4g} per unit, where most of {self.case.name} is within {usual:.3g}"
        if in_ohms:
            if value < np.quantile(peers, 0.1) / 20 and key == "x":
                self._doubt(stated, f"{stated.number():g} ohms, or {what}", "in per unit already")
            elif value > max(10 * usual, peers.max()):
                self._doubt(stated, what, "for another voltage")
            return
        absurd = value > peers.max() and (value > 30 * usual or (strain > 5 and value > 5 * usual))
        own = sizes[old] if old is not None and sizes[old] else math.inf
        if absurd or value > 10 * min(usual, 2 * own) or strained:
            likely = f'in ohms (give {key}_ohm) or in per cent (write "{value:g}%")'
            self._doubt(stated, what, likely, absurd)

    def _charging(self, stated: Value, b: float, bus: int, rating: float) -> None:
        mvar, peers = b * self.case.base_mva, self._peers(abs(self.case.branches.b_pu), bus)
        scale = min(rating, abs(self.case.buses.pd_mw).sum() or math.inf)
        if b > 2 * peers.max(initial=0) and mvar > scale:
            likely = "in microsiemens (give b_us), Mvar or per cent"
            self._doubt(
                stated, f"b = {b:g} per unit, or {mvar:,.6g} Mvar", likely, mvar > 4 * scale
            )

    def _peers(self, values: Floats, bus: int | None) -> Floats:
        """The values of the branches at this bus's voltage, without ties and missing limits."""
        buses, branches = self.case.buses, self.case.branches
        real = np.isfinite(values) & (values > 0)
        if bus is not None:
            ends = buses.base_kv[buses.rows(np.array([branches.from_bus, branches.to_bus]))]
            level = real & (ends == buses.base_kv[buses.rows([bus])[0]]).any(axis=0)
            if level.sum() >= _FEW:
                return values[level]
        return values[real]

    def _doubt(self, stated: Value, what: str, likely: str, absurd: bool = False) -> None:
        cause = f"{self.noun} '{self.project}' has {what}; is it {likely}?"
        if absurd:
            raise stated.error(cause)
        self.notices.append(f"{stated.place}: {cause}")


def _per_unit(value: float, base: float, unit: str) -> str:
    return f"in per unit, for {value * base:g} {unit}".strip()
