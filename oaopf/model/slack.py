"""What gives way when the load cannot be served, and its price."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from oaopf import tuning
from oaopf.case.data import Bools, Floats, Ints
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.settings import Settings

SHED, ARTIFICIAL, OVERLOAD = range(3)
OVERLOAD_FACTOR = 10  # times `SlackPrice.artificial`; part of the stored objective's definition


@dataclass(frozen=True)
class SlackPrice:
    """In the case's currency: `voll` and `artificial` per MWh, and `penalty` per MW²h.

    Load shed costs ``voll·s + penalty·s²``. So does artificial slack if there is a penalty, as in
    the paper; otherwise it costs `artificial`. `is_own` says that the user gave neither price.
    """

    voll: float
    penalty: float
    artificial: float
    is_own: bool

    @classmethod
    def of(cls, settings: Settings, injections: Injections) -> SlackPrice:
        case = injections.grid.case
        soft = [one.shortage_price for one in case.reserves]
        soft += [case.security.overload_price] if case.security else []
        least = tuning.ABOVE_SOFT_LIMITS * max(soft, default=0)
        own = float(f"{max(tuning.OWN_VOLL * injections.cost_scale, least):.0e}")
        is_own = not (settings.voll or settings.penalty)
        voll = own if is_own else float(settings.voll or 0)
        return cls(voll, float(settings.penalty or 0), tuning.ABOVE_VOLL * max(voll, own), is_own)

    def terms(self, kind: int) -> tuple[float, float]:
        """The linear and the quadratic price of one kind."""
        if kind == OVERLOAD:
            return OVERLOAD_FACTOR * self.artificial, 0.0
        return (self.voll, self.penalty) if kind == SHED or self.penalty else (self.artificial, 0.0)

    def scaled(self, kind: int, injections: Injections) -> tuple[float, float]:
        """The same in the solver's units."""
        linear, quadratic = self.terms(kind)
        return (
            linear / injections.cost_scale,
            quadratic * injections.grid.base / injections.cost_scale,
        )

    def cost(self, kind: int, mw: Floats) -> float:
        linear, quadratic = self.terms(kind)
        return float(linear * np.abs(mw).sum() + quadratic * (mw**2).sum())


@dataclass(frozen=True, eq=False)
class Slack:
    """Variables ``0 ≤ s ≤ upper``, each of which costs ``linear·s + quadratic·s²``.

    Load shed and artificial slack inject ``(p + jq)·s`` at the bus `at`. An overload widens by s
    the limits of the element `at`, numbered as in `Limits.element`.
    """

    kind: Ints
    at: Ints
    p: Floats
    q: Floats
    upper: Floats
    linear: Floats
    quadratic: Floats

    @classmethod
    def none(cls) -> Slack:
        return cls.overloads(np.zeros(0, dtype=np.int64), 0.0, 0.0)

    @classmethod
    def shedding(cls, grid: Grid, linear: float, quadratic: float) -> Slack:
        """Each bus may go without its own load, which keeps its power factor."""
        at = np.flatnonzero(grid.pd > 0)
        return cls._of(SHED, at, 1.0, grid.qd[at] / grid.pd[at], grid.pd[at], linear, quadratic)

    @classmethod
    def artificial(cls, buses: Ints, linear: float, quadratic: float = 0.0) -> Slack:
        """Active and reactive power from nowhere, of either sign and without limit."""
        p, q = np.repeat([[1.0, 0, -1, 0], [0, 1, 0, -1]], len(buses), axis=1)
        return cls._of(ARTIFICIAL, np.tile(buses, 4), p, q, np.inf, linear, quadratic)

    @classmethod
    def overloads(cls, elements: Ints, linear: float, quadratic: float = 0.0) -> Slack:
        return cls._of(OVERLOAD, elements, 0.0, 0.0, np.inf, linear, quadratic)

    @classmethod
    def _of(cls, kind: int, at: Ints, *numbers: Floats | float) -> Slack:
        return cls(np.full(len(at), kind), at, *(np.full(len(at), one, float) for one in numbers))

    def __len__(self) -> int:
        return len(self.at)

    def __add__(self, other: Slack) -> Slack:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Slack(*(np.concatenate(pair) for pair in pairs))

    def __getitem__(self, which: Bools | Ints | slice) -> Slack:
        return Slack(*(column[which] for column in vars(self).values()))

    def repriced(self, which: slice, linear: Floats | float) -> Slack:
        """The same, with some variables at another linear price and no quadratic one."""
        prices, quadratic = self.linear.copy(), self.quadratic.copy()
        prices[which], quadratic[which] = linear, 0
        return replace(self, linear=prices, quadratic=quadratic)

    def carried(self, other: Slack, s: Floats) -> Floats:
        """The values `s` of another set's variables, for those of them that this set has too."""
        _, here, there = np.intersect1d(self._keys(), other._keys(), return_indices=True)
        values = np.zeros(len(self))
        values[here] = s[there]
        return values

    def cost(self, s: Floats) -> float:
        return float((self.linear + self.quadratic * s) @ s)

    def marginal_cost(self, s: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * s

    def matrix(self, n: int) -> csr_array:
        """What each variable injects into the 2n balances."""
        gain, balance = np.concatenate([self.p, self.q]), np.concatenate([self.at, n + self.at])
        used = np.flatnonzero(gain)
        return csr_array(
            (gain[used], (balance[used], used % max(len(self), 1))), (2 * n, len(self))
        )

    def overload(self, s: Floats, elements: int) -> Floats:
        mine = self.kind == OVERLOAD
        return np.bincount(self.at[mine], s[mine], elements).astype(float)

    def _keys(self) -> Ints:
        signs = (3 * np.sign(self.p) + np.sign(self.q) + 4).astype(np.int64)
        return (3 * self.at + self.kind) * 9 + signs
