"""The LMP's energy, loss and congestion parts, worked out again. The voltage part is the rest."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from oaopf.case.data import REFERENCE, Floats, Ints
from oaopf.verify.audit import Audit
from oaopf.verify.jacobian import Jacobian
from oaopf.verify.margins import Prices

PARTS = ("lmp_energy", "lmp_loss", "lmp_congestion", "lmp_voltage")


def references(audit: Audit) -> Ints:
    """The bus of each island whose angle is 0."""
    grid = audit.grid
    marked = audit.case.buses.kind[grid.kept] == REFERENCE
    order = np.lexsort((~marked, np.abs(audit.tables["buses"]["va_deg"]), grid.island))
    return order[np.unique(grid.island[order], return_index=True)[1]]


def check_parts(
    audit: Audit, prices: Prices, jacobian: Jacobian, limits: Floats, doubts: csr_array
) -> None:
    """`limits` has the limits' slopes times their prices, which may be out by each of `doubts`.

    A bus's delivery factor is the power that the reference gives for one more MW there, while the
    buses with a reactive source hold their voltage.
    """
    grid, buses, n = audit.grid, audit.tables["buses"], audit.grid.size
    anchors = references(audit)
    held = np.r_[anchors, n + _pv_buses(audit)]
    free = np.setdiff1d(np.flatnonzero(np.tile(grid.live, 2)), held)
    try:
        lu = splu(jacobian.balances[free][:, free].T.tocsc())
    except RuntimeError:  # singular, so that the parts are not unique
        return
    weights = _weights(audit)

    def solved(pushes: Floats, at_references: float = 0.0) -> Floats:
        """The active part of λ in ``(∂ balances)ᵀ·λ + pushes = 0``."""
        known = np.zeros(2 * n)
        known[anchors] = at_references
        known[free] = -lu.solve((jacobian.balances.T @ known + pushes)[free])
        return known[:n]

    def at_reference(values: Floats) -> Floats:
        return np.bincount(grid.island, weights * values)[grid.island]

    def congestion(pushes: Floats) -> Floats:
        values = solved(pushes)
        return values - at_reference(values) * delivery

    delivery, energy = solved(0 * limits, 1.0), at_reference(prices.p)
    delivery /= at_reference(delivery)
    largest = np.nanmax(np.abs([buses[part] for part in PARTS]))
    tolerance = prices.tolerance * max(1, largest / prices.level)
    doubt = sum(np.abs(congestion(row.toarray())) for row in doubts)
    audit.equal("buses", "lmp_energy", energy, tolerance, where=grid.live)
    audit.equal("buses", "lmp_loss", energy * (delivery - 1), tolerance, where=grid.live)
    audit.equal("buses", "lmp_congestion", congestion(limits), tolerance + doubt, where=grid.live)


def _pv_buses(audit: Audit) -> Ints:
    units, lines, grid = audit.case.generators, audit.case.dclines, audit.grid
    sources = np.r_[
        grid.unit_at[audit.tables["generators"]["on"] & (units.qmin_mvar < units.qmax_mvar)],
        grid.dc_from[grid.dc_closed & (lines.qmin_from_mvar < lines.qmax_from_mvar)],
        grid.dc_to[grid.dc_closed & (lines.qmin_to_mvar < lines.qmax_to_mvar)],
    ]
    return np.union1d(sources, np.delete(references(audit), grid.island[sources]))


def _weights(audit: Audit) -> Floats:
    """Each island's reference for the parts: its load, or the one bus at which they vanish."""
    buses, island = audit.tables["buses"], audit.grid.island
    load = buses["pd_mw"].clip(min=0)
    load = np.where(np.bincount(island, load)[island] > 0, load, 1.0)
    shares, parts = load / np.bincount(island, load)[island], [buses[part] for part in PARTS[1:]]
    by_load = sum(np.abs(np.bincount(island, shares * part)) for part in parts)
    by_bus = np.abs(parts).sum(axis=0)
    order = np.lexsort((by_bus, island))
    best = order[np.unique(island[order], return_index=True)[1]]
    return np.where((by_bus[best] < by_load)[island], np.isin(np.arange(len(load)), best), shares)
