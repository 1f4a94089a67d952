"""Priced slack on the bus balances."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from oaopf import tuning
from oaopf.case.data import Floats, Ints
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.settings import Settings


@dataclass(frozen=True)
class SlackPrice:
    """In the case's currency: `voll` per MWh and `penalty` per MW²h."""

    voll: float
    penalty: float

    @classmethod
    def of(cls, settings: Settings, injections: Injections) -> SlackPrice:
        """With neither given, a thousand times the typical marginal cost, to one figure."""
        if settings.voll or settings.penalty:
            return cls(float(settings.voll or 0), float(settings.penalty or 0))
        return cls(float(f"{tuning.OWN_VOLL * injections.cost_scale:.0e}"), 0.0)

    def scaled(self, injections: Injections) -> tuple[float, float]:
        """The two prices in the solver's units."""
        return (
            self.voll / injections.cost_scale,
            self.penalty * injections.grid.base / injections.cost_scale,
        )

    def cost(self, slack_mw: Floats) -> float:
        return float(self.voll * np.abs(slack_mw).sum() + self.penalty * (slack_mw**2).sum())


@dataclass(frozen=True, eq=False)
class Slack:
    """Variables ``0 <= s <= upper``; each injects ``sign·s`` into one of the 2n balances.

    Each costs ``linear·s + quadratic·s²``.
    """

    balance: Ints
    sign: Floats
    upper: Floats
    linear: Floats
    quadratic: Floats

    @classmethod
    def none(cls) -> Slack:
        return cls.on(np.zeros(0, dtype=np.int64), 0, 0.0, 0.0)

    @classmethod
    def on(cls, buses: Ints, n: int, linear: float, quadratic: float) -> Slack:
        """Active and reactive slack of either sign, without limit, at these buses."""
        balance = np.tile(np.concatenate([buses, n + buses]), 2)
        ones = np.ones(len(balance))
        sign = np.repeat([1.0, -1.0], 2 * len(buses))
        return cls(balance, sign, np.inf * ones, linear * ones, quadratic * ones)

    @classmethod
    def shedding(cls, grid: Grid, linear: float, quadratic: float) -> Slack:
        """Each bus may go without its own active demand."""
        loaded = np.flatnonzero(grid.pd > 0)
        ones = np.ones(len(loaded))
        return cls(loaded, ones, grid.pd[loaded], linear * ones, quadratic * ones)

    @classmethod
    def everywhere(cls, grid: Grid, linear: float, quadratic: float) -> Slack:
        """On every balance. Where a linear price ties, a hair's difference puts it on real load."""
        slack = cls.on(np.arange(grid.n), grid.n, linear, quadratic)
        if quadratic:
            return slack
        unloaded = np.pad((grid.pd <= 0).astype(float), (0, 3 * grid.n))
        return replace(slack, linear=slack.linear * (1 + tuning.TIE_BREAK * unloaded))

    def __len__(self) -> int:
        return len(self.balance)

    def __add__(self, other: Slack) -> Slack:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Slack(*(np.concatenate(pair) for pair in pairs))

    def dearer(self, factor: float, first: int) -> Slack:
        """The same, with the linear price of the variables from `first` on multiplied."""
        return replace(self, linear=self.linear * np.where(np.arange(len(self)) < first, 1, factor))

    def cost(self, s: Floats) -> float:
        return float((self.linear + self.quadratic * s) @ s)

    def marginal_cost(self, s: Floats) -> Floats:
        return self.linear + 2 * self.quadratic * s

    def injected(self, s: Floats, n: int) -> Floats:
        return np.bincount(self.balance, self.sign * s, minlength=2 * n).astype(float)
