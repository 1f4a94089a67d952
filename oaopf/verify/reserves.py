"""Reserve: what each unit may hold, what each requirement gets, and the prices of both."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.case.reserves import covered, deliverable_mw, holders, least_mw
from oaopf.verify.audit import CENT, Audit


class Reserves:
    """Arrays are requirements by units."""

    def __init__(self, audit: Audit) -> None:
        self._audit, case, stored = audit, audit.case, audit.tables["generators"]
        units, shape = case.generators, (len(case.reserves), len(case.generators))
        eligible = audit.grid.eligible
        self.holds = np.array([holders(case, one) for one in case.reserves], bool).reshape(shape)
        self.holds &= eligible
        self.covers = np.array([covered(case, one) for one in case.reserves], bool).reshape(shape)
        self.covers &= stored["on"]
        self.reach = np.array([deliverable_mw(units, r.minutes) for r in case.reserves]).reshape(
            shape
        )
        self.reach = np.where(self.holds, self.reach, 0.0)
        self.counted = np.minimum(stored["reserve_mw"], self.reach)
        self.lost = np.where(self.covers, stored["p_mw"] + self.counted, 0.0)
        self.least = np.array([least_mw(case, one) for one in case.reserves])
        self.required = np.maximum(self.least, self.lost.max(axis=1, initial=0))

    def check(self) -> float:
        """Returns the cost of the shortages."""
        audit, units = self._audit, self._audit.case.generators
        stored, tolerance = audit.tables["generators"], audit.tolerance_mw
        most = np.minimum(self.reach.max(axis=0, initial=0), units.pmax_mw - stored["p_mw"])
        limits = 0.0, np.where(stored["on"], most.clip(min=0), 0.0)
        audit.within("generators", "reserve_mw", stored["reserve_mw"], limits, tolerance)
        held, table = self.counted.sum(axis=1), audit.tables["reserves"]
        audit.equal("reserves", "required_mw", self.required, tolerance)
        audit.equal("reserves", "held_mw", held, tolerance)
        audit.equal("reserves", "shortage_mw", (self.required - held).clip(min=0), 2 * tolerance)
        prices = np.array([one.shortage_price for one in audit.case.reserves], dtype=float)
        audit.equal("reserves", "shortage_price", prices)
        audit.total("reserve_shortage_mw", table["shortage_mw"].sum(), tolerance)
        for column in ("price", "price_hull"):
            audit.within("reserves", column, table[column], (0.0, prices), 1e-4 * prices)
        return float(prices @ table["shortage_mw"])

    def paid(self, rule: str) -> Floats:
        """What each requirement pays each unit for a MW that counts.

        The table has only the sum over a unit's requirements. What that lacks of their prices is
        the unit's own cover, which is taken off the requirements that cover it.
        """
        audit, case = self._audit, self._audit.case
        full = self.holds * audit.tables["reserves"][f"price{rule}"][:, None]
        own = full * np.array([covered(case, one) for one in case.reserves], bool).reshape(
            full.shape
        )
        lacks = full.sum(axis=0) - audit.tables["generators"][f"reserve_price{rule}"]
        tolerance = CENT + 1e-6 * full.sum(axis=0)
        audit.within(
            "generators",
            f"reserve_price{rule} (below its sum)",
            lacks,
            (0.0, own.sum(axis=0)),
            tolerance,
        )
        return full - own * np.nan_to_num(lacks / own.sum(axis=0), posinf=0, neginf=0)

    def is_ambiguous(self, rule: str) -> np.ndarray:
        """The units for which `paid` may not be the solver's own split."""
        case, prices = self._audit.case, self._audit.tables["reserves"][f"price{rule}"]
        times = {
            one.minutes
            for one, price in zip(case.reserves, prices, strict=True)
            if one.largest_unit and price
        }
        full = self.holds.T @ prices
        return (len(times) > 1) & (
            full - self._audit.tables["generators"][f"reserve_price{rule}"] > CENT
        )

    def earnings(self, rule: str, room: Floats) -> Floats:
        """The most that each unit's reserve could earn above its cost, within this much room."""
        paid, cost = self.paid(rule), self._audit.case.generators.reserve_cost
        best = np.zeros_like(room)
        for top in self.reach:  # the best is at one of the kinks
            held = np.minimum(room, top).clip(min=0)
            worth = sum(
                price * np.minimum(held, most) for price, most in zip(paid, self.reach, strict=True)
            )
            best = np.fmax(best, worth - cost * held)
        return best

    def check_prices(self, tolerance: float, slop: float) -> None:
        """A requirement has a price only if it binds, and only its largest units are charged."""
        audit, table = self._audit, self._audit.tables["reserves"]
        price, stored = table["price"], audit.tables["generators"]
        spare = (table["held_mw"] - self.required).clip(min=0)
        detail = "is {:.9g}, but more is held than is required"
        audit.require("reserves", "price", price * spare <= slop, detail, price)
        unpaid = (table["shortage_price"] - price - tolerance) * table["shortage_mw"]
        audit.require("reserves", "price", unpaid <= slop, "is {:.9g} in a shortage", price)
        charge = stored["reserve_charge"]
        below = np.where(self.covers, self.required[:, None] - self.lost, np.inf).min(
            axis=0, initial=np.inf
        )
        holds = (charge == 0) | ((charge > 0) & (charge * below <= slop))
        audit.require("generators", "reserve_charge", holds, "is {:.9g} on no largest unit", charge)
        most = price @ self.covers.any(axis=1)
        least = price @ ((self.required - self.least) * tolerance > slop)
        if not least - tolerance <= charge.sum() <= most + tolerance:
            audit.report("reserve_charge", f"adds up to {charge.sum():.9g}, not to {most:.9g}")
        lacks = self.holds.T @ price - stored["reserve_price"]
        audit.within(
            "generators", "reserve_price (less its charge)", lacks, (0.0, charge), tolerance
        )
