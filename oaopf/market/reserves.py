"""Reserve as it is held and priced at a point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.injections import Injections
from oaopf.nlp.point import Point

_NOISE = 1e-6  # of a price, in multiples of the cost scale: the barrier's trace


class ReservePrices(NamedTuple):
    """In the case's currency per MW and hour."""

    requirements: Floats
    tiers: Floats  # tiers by units
    charges: Floats  # on each unit's output

    @classmethod
    def at(cls, injections: Injections, point: Point) -> ReservePrices:
        duals = np.where(point.row_duals > _NOISE, point.row_duals, 0.0) * injections.cost_scale
        return cls(duals[injections.rows_named("requirement")], *injections.reserve_prices(duals))

    @property
    def of_units(self) -> Floats:
        """That of the quickest tier, which counts for all of a unit's requirements."""
        return self.tiers[:1].sum(axis=0)


def by_tier(injections: Injections, u: Floats) -> Floats:
    """Each unit's reserve in MW, with the quickest tiers filled first."""
    reserves = injections.reserves
    return (
        np.diff(np.minimum(reserves.held(u), reserves.reach), axis=0, prepend=0)
        * injections.grid.base
    )
