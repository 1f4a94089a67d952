"""Units that can change places. Of each kind the earlier run first, so no search tries both."""

from __future__ import annotations

import numpy as np

from oaopf.case.data import Floats
from oaopf.model.injections import Injections


class Kinds:
    """`of` has the kind of each switchable unit: the place of the first one like it."""

    def __init__(self, injections: Injections) -> None:
        switchable = ~injections.always_on
        place, self.of = np.cumsum(switchable) - 1, np.arange(switchable.sum())
        self._earlier = np.zeros(len(self.of))
        for earlier, later in place[np.array(injections.interchangeable())].T:
            self.of[later], self._earlier[later] = self.of[earlier], self._earlier[earlier] + 1

    def in_order(self, y: Floats) -> Floats:
        """The same total for each kind of unit, filled from its first: 0.5 × 3 is 1, 0.5, 0."""
        return (np.bincount(self.of, y)[self.of] - self._earlier).clip(0, 1)
