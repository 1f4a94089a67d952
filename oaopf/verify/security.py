"""Every outage again, by this package's own power flows, against what is stored of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from oaopf.case.data import Floats, Outage
from oaopf.case.security import emergency_ratings, listed_outages
from oaopf.schema import FEATURES
from oaopf.verify.audit import CENT, Audit, Fault
from oaopf.verify.jacobian import Jacobian
from oaopf.verify.outage_flows import OutageFlows

_BUSES_AT_ONCE = 20_000
# A flow that has no solution must have none within the few steps; one that has, within the many.
_FEW_STEPS, _MANY_STEPS = 10, 30
_NEAR, _ROUGH = 7, 20  # tolerances, for the worst outages of each branch and for the others


class Security:
    def __init__(self, audit: Audit) -> None:
        self._audit, self._table = audit, audit.tables["contingencies"]
        self._rating = emergency_ratings(audit.case) if audit.case.security else np.zeros(0)
        self._listed = listed_outages(audit.case) if audit.case.security else []
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._table["contingency"].tolist()):
            self._rows[name].append(row)

    def check(self) -> float:
        """Returns the price of the overloads."""
        audit, security = self._audit, self._audit.case.security
        for name in self._rows.keys() - {outage.name for outage in self._listed}:
            audit.faults.append(Fault(f"contingency {name}", "row", "is of no listed outage"))
        if security is None:
            for name in sorted(FEATURES["scenarios"]):
                if name.startswith(("secure", "cont", "out")) and not np.isnan(audit.number(name)):
                    audit.report(name, "is not null, yet no outage was asked for")
            for column in sorted(FEATURES["branches"]):
                audit.equal_or_null("branches", column, np.array(np.nan))
            return 0.0
        studied = [outage for outage in self._listed if not self._is_skipped(outage)]
        given_up = [one for one in studied if self._states(one) == ["unsolved"]]
        others = [one for one in studied if self._states(one) != ["unsolved"]]
        for outages, _, solved in self._solved(given_up, _FEW_STEPS):
            for at in np.flatnonzero(solved):
                self._fault(outages[at], "is stored as unsolved, but has a solution")

        worst, volts = np.zeros(len(self._rating)), []
        for outages, flows, solved in self._solved(others, _MANY_STEPS):
            fullest = flows.rated_flows().max(axis=1) * audit.case.base_mva
            for outage, flow, is_solved in zip(outages, fullest, solved, strict=True):
                if is_solved:
                    self._check_pairs(outage, flow)
                    worst = np.maximum(worst, flow)
                else:
                    self._fault(outage, "has no power-flow solution, and is not stored as unsolved")
            vm = np.abs(flows.volts).reshape(len(outages), -1)[solved][:, audit.grid.live]
            volts += [vm.min(), vm.max()] if vm.size else []
        self._check_totals(worst, volts, len(studied), len(given_up))
        self._check_rows()
        return security.overload_price * audit.number("contingency_overload_mva")

    def slopes(self, jacobian: Jacobian) -> Floats:
        """Of the flows after outages, weighted by their prices."""
        table, total = self._table, np.zeros(2 * self._audit.grid.size)
        priced = [
            one for one in self._listed if table["shadow_price"][self._rows.get(one.name, [])].any()
        ]
        for outages, flows, _ in self._solved(priced, _MANY_STEPS):
            prices = np.zeros((len(outages), 2, len(self._rating)))
            for copy, outage in enumerate(outages):
                rows = self._rows[outage.name]
                far = table["shadow_price_to_end"][rows]
                prices[copy][:, table["branch"][rows] - 1] = table["shadow_price"][rows] - far, far
            total += flows.slopes(prices, jacobian.balances)
        return total

    def check_prices(self, tolerance: float, slop: float) -> None:
        """Only a branch's worst outages have a price, and an overloaded one's add up to its own."""
        audit, table, security = self._audit, self._table, self._audit.case.security
        if security is None:
            return
        overload = np.append(0, audit.tables["branches"]["contingency_overload_mva"])
        price = table["shadow_price"]
        room = (
            table["rating_mva"]
            + overload[table["branch"]]
            - table["flow_mva"]
            - _NEAR * audit.tolerance_mw
        )
        holds = (price == 0) | (price * room <= slop)
        audit.require(
            "contingencies", "shadow_price", holds, "is {:.9g}, but the limit has room", price
        )
        total = np.bincount(table["branch"], price, len(overload))[1:]
        margin = tolerance + 1e-4 * security.overload_price
        unpaid = (security.overload_price - total - margin) * (
            overload[1:] - _NEAR * audit.tolerance_mw
        ).clip(min=0)
        holds = (total <= security.overload_price + margin) & (unpaid <= slop)
        detail = "add up to {:.9g}, which does not fit the price of an overload"
        audit.require("branches", "prices after outages", holds, detail, total)

    def _solved(
        self, outages: list[Outage], steps: int
    ) -> Iterator[tuple[list[Outage], OutageFlows, np.ndarray]]:
        size = max(_BUSES_AT_ONCE // self._audit.grid.size, 1)
        wanted = OutageFlows(self._audit, [()]).leaving() if outages else np.zeros(0, complex)
        for first in range(0, len(outages), size):
            some = outages[first : first + size]
            flows = OutageFlows(self._audit, [outage.branches for outage in some])
            yield some, flows, flows.solve(wanted, steps)

    def _is_skipped(self, outage: Outage) -> bool:
        grid, closed = self._audit.grid, self._audit.grid.closed.copy()
        skipped = not grid.energised[list(outage.branches)].any()
        if not skipped:
            closed[list(outage.branches)] = False
            ends = grid.branch_from[closed], grid.branch_to[closed]
            links = coo_array((np.ones(closed.sum()), ends), (grid.size, grid.size))
            skipped = len(set(connected_components(links, directed=False)[1][grid.live])) > len(
                set(grid.island[grid.live])
            )
        if skipped != (self._states(outage) == ["skipped"]):
            self._fault(outage, f"should {'' if skipped else 'not '}be stored as skipped")
        return skipped

    def _check_pairs(self, outage: Outage, flow: Floats) -> None:
        rows, tolerance = self._rows.get(outage.name, []), _ROUGH * self._audit.tolerance_mw
        stored = dict(
            zip(self._table["branch"][rows] - 1, self._table["flow_mva"][rows], strict=True)
        )
        if len(stored) < len(rows) or not all(0 <= branch < len(flow) for branch in stored):
            return self._fault(outage, "names a branch twice, or one that the case lacks")
        for branch in {*stored, *np.flatnonzero(flow > self._rating + tolerance)}:
            if not abs(stored.get(branch, np.nan) - flow[branch]) <= tolerance:
                said = f"is stored as {stored[branch]:.9g}" if branch in stored else "has no row"
                self._fault(
                    outage, f"puts {flow[branch]:.9g} MVA on branch {branch + 1}, which {said}"
                )
        return None

    def _check_totals(self, worst: Floats, volts: list[float], studied: int, unsolved: int) -> None:
        audit, tolerance = self._audit, self._audit.tolerance_mw
        overload = audit.tables["branches"]["contingency_overload_mva"]
        audit.equal(
            "branches",
            "contingency_overload_mva",
            (worst - self._rating).clip(min=0),
            _NEAR * tolerance,
        )
        watched = np.isfinite(self._rating) & audit.grid.energised
        loading, margin = worst / self._rating, _ROUGH * tolerance / self._rating
        audit.equal("branches", "contingency_loading", loading, margin, where=watched)
        audit.total("contingency_overload_mva", overload.sum(), tolerance)
        audit.total("contingency_rows", len(self._table["state"]))
        audit.total("outages_studied", studied)
        audit.total("outages_unsolved", unsolved)
        audit.total("secure", not (overload.any() or unsolved))
        if volts:
            audit.total("contingency_vm_min_pu", min(volts), 1e-3)
            audit.total("contingency_vm_max_pu", max(volts), 1e-3)

    def _check_rows(self) -> None:
        audit, table, tolerance = self._audit, self._table, self._audit.tolerance_mw
        is_pair = np.isin(table["state"], ["binding", "overloaded"])
        row = (table["branch"] - 1).clip(0, len(self._rating) - 1)
        rating, price = self._rating[row], table["shadow_price"]
        for column, expected, margin in (
            ("from_bus", audit.case.branches.from_bus[row], 0),
            ("to_bus", audit.case.branches.to_bus[row], 0),
            ("rating_mva", rating, 0),
            ("loading", table["flow_mva"] / rating, 0),
            ("overload_mva", (table["flow_mva"] - rating).clip(min=0), _NEAR * tolerance),
            ("state", np.where(table["overload_mva"] > 0, "overloaded", "binding"), 0),
        ):
            audit.equal("contingencies", column, expected, margin, where=is_pair)
        audit.equal("contingencies", "rent", np.where(is_pair, price * rating, 0), CENT)
        limits = 0.0, np.where(is_pair, price, 0)
        audit.within(
            "contingencies", "shadow_price_to_end", table["shadow_price_to_end"], limits, CENT
        )
        audit.equal("contingencies", "shadow_price", 0.0, where=~is_pair)

    def _states(self, outage: Outage) -> list[str]:
        return self._table["state"][self._rows.get(outage.name, [])].tolist()

    def _fault(self, outage: Outage, detail: str) -> None:
        self._audit.faults.append(Fault(f"contingency {outage.name}", "outage", detail))
