"""What the outages do to a dispatch, as tables and totals."""

from __future__ import annotations

from typing import Any

import numpy as np

from oaopf.case.data import Floats, Ints
from oaopf.case.security import NO_OVERLOAD, outage_name
from oaopf.model.grid import Grid
from oaopf.model.outage_rows import AfterOutages, Screening
from oaopf.results.tables import Table, spread
from oaopf.security.outages import Outages

NO_SOLUTION = "the power flow has no solution"
_NAMED = 3
_NONE = np.zeros(0, dtype=np.int64)


class SecurityTables:
    """`keys` and `prices` are the rows that bind, with their prices in the case's currency."""

    def __init__(
        self,
        grid: Grid,
        outages: Outages,
        found: Screening,
        keys: Ints = _NONE,
        prices: Floats | float = 0.0,
    ) -> None:
        self._grid, self._outages, self._found = grid, outages, found
        self._keys, self._prices = keys, prices
        excess = found.worst - outages.rating
        self._overload = np.where(excess > NO_OVERLOAD, excess, 0.0) * grid.base

    @classmethod
    def of(cls, grid: Grid, hours: tuple[AfterOutages, ...], cost_scale: float) -> SecurityTables:
        outages = Outages(grid)
        if not hours:  # every island is dead
            return cls(grid, outages, Screening.none(0, len(outages.listed)))
        (after,) = hours
        assert after.screening is not None
        binds = after.duals > 0
        return cls(
            grid, outages, after.screening, after.rows.keys[binds], after.duals[binds] * cost_scale
        )

    def totals(self) -> dict[str, Any]:
        found = self._found
        return {
            "secure": not (self._overload.any() or found.unsolved.any()),
            "contingency_overload_mva": self._overload.sum(),
            "contingency_rows": len(self.contingencies()["state"]),
            "outages_studied": len(self._outages.studied),
            "outages_unsolved": found.unsolved.sum(),
            "contingency_vm_min_pu": np.fmin.reduce(found.vm_min, initial=np.nan),
            "contingency_vm_max_pu": np.fmax.reduce(found.vm_max, initial=np.nan),
            "contingency_q_excess_mvar": np.fmax.reduce(found.q_excess, initial=np.nan)
            * self._grid.base,
        }

    def worst(self) -> dict[str, Any]:
        """The most loaded branch after any outage."""
        found, grid, loading = self._found, self._grid, self._found.worst / self._outages.rating
        skipped = {"outages_skipped": int((self._outages.skipped != "").sum())}
        if not loading.any():
            return skipped | dict.fromkeys(("worst_loading", "worst_branch", "on_loss_of"))
        branch = int(loading.argmax())
        return skipped | {
            "worst_loading": loading[branch],
            "worst_branch": outage_name(grid.case, (grid.branch_rows[branch],)),
            "on_loss_of": self._outages.listed[found.worst_outage[branch]].name,
        }

    def branches(self) -> Table:
        grid, rating = self._grid, self._outages.rating
        rows, count = grid.branch_rows, len(grid.case.branches)
        loading = np.where(np.isfinite(rating), self._found.worst / rating, np.nan)
        return {
            "contingency_loading": spread(loading, rows, count, np.nan),
            "contingency_overload_mva": spread(self._overload, rows, count),
        }

    def contingencies(self) -> Table:
        grid, outages, found = self._grid, self._outages, self._found
        flow, rating = found.ends.max(axis=0), outages.rating[found.branch]
        pair, prices = found.outage * grid.m + found.branch, np.zeros((2, len(flow)))
        order = np.argsort(pair)
        at = order[np.searchsorted(pair, self._keys // 2, sorter=order)]
        prices[self._keys % 2, at] = self._prices
        excess = np.where(flow - rating > NO_OVERLOAD, flow - rating, 0.0)
        shown = order[((excess > 0) | prices.any(axis=0))[order]]
        rows, price = grid.branch_rows[found.branch[shown]], prices.sum(axis=0)[shown]
        pairs = {
            "state": np.where(excess[shown] > 0, "overloaded", "binding"),
            "reason": np.full(len(shown), ""),
            "branch": rows + 1,
            "from_bus": grid.case.branches.from_bus[rows],
            "to_bus": grid.case.branches.to_bus[rows],
            "flow_mva": flow[shown] * grid.base,
            "rating_mva": rating[shown] * grid.base,
            "loading": (flow / rating)[shown],
            "overload_mva": excess[shown] * grid.base,
            "shadow_price": price,
            "shadow_price_to_end": prices[1, shown],
            "rent": price * rating[shown] * grid.base,
        }
        others = np.flatnonzero(found.unsolved | (outages.skipped != ""))
        said = {
            "state": np.where(found.unsolved[others], "unsolved", "skipped"),
            "reason": np.where(found.unsolved[others], NO_SOLUTION, outages.skipped[others]),
            **dict.fromkeys(("branch", "from_bus", "to_bus"), 0 * others),
            **dict.fromkeys(("shadow_price", "shadow_price_to_end", "rent"), 0.0 * others),
        }
        unknown = np.full(len(others), np.nan)
        table = {name: np.concatenate([c, said.get(name, unknown)]) for name, c in pairs.items()}
        return self._named(np.r_[found.outage[shown], others]) | table

    def by_outage(self) -> Table:
        """One row for each outage that was listed."""
        found, outages, grid = self._found, self._outages, self._grid
        flow, rating, count = (
            found.ends.max(axis=0),
            outages.rating[found.branch],
            len(outages.listed),
        )
        over = flow - rating > NO_OVERLOAD
        overloaded = np.bincount(found.outage, over, count).astype(int)
        states = [found.unsolved, outages.skipped != "", overloaded > 0]
        return self._named(np.arange(count)) | {
            "state": np.select(states, ["unsolved", "skipped", "overloaded"], "secure"),
            "branches_overloaded": overloaded,
            "overload_mva": np.bincount(found.outage, (flow - rating) * over, count) * grid.base,
            "vm_min_pu": found.vm_min,
            "vm_max_pu": found.vm_max,
            "q_excess_mvar": found.q_excess * grid.base,
        }

    def remarks(self) -> list[str]:
        """What cannot be secured."""
        listed, found, grid, said = self._outages.listed, self._found, self._grid, []
        worst = np.argsort(-self._overload, kind="stable")[: np.count_nonzero(self._overload)]
        overloads = [
            f"branch {outage_name(grid.case, (grid.branch_rows[branch],))} is "
            f"{self._overload[branch]:,.4g} MVA over on the loss of "
            f"{listed[found.worst_outage[branch]].name}"
            for branch in worst[:_NAMED]
        ]
        if overloads:
            more = f", and {len(worst) - _NAMED:,} more are overloaded" * (len(worst) > _NAMED)
            said.append(f"not secure: {', '.join(overloads)}{more}")
        if names := [listed[at].name for at in np.flatnonzero(found.unsolved)]:
            more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
            said.append(
                f"not secure: {NO_SOLUTION} on the loss of {', '.join(names[:_NAMED])}{more}"
            )
        return said

    def _named(self, which: Ints) -> Table:
        distinct, place = np.unique(which, return_inverse=True)
        listed = [self._outages.listed[at] for at in distinct.tolist()]
        lost = ["+".join(str(row + 1) for row in outage.branches) for outage in listed]
        return {
            "contingency": np.array([outage.name for outage in listed], dtype=str)[place],
            "lost_branches": np.array(lost, dtype=str)[place],
        }
