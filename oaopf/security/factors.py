"""One sparse LU for many right-hand sides at once.

SuperLU goes through the factors once for each right-hand side. Here the unknowns are sorted into
levels that depend only on earlier ones, so each level is one product of a sparse matrix and a
dense block. The last levels are tiny and many, and are replaced by one dense inverse.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, tril, triu

from oaopf.case.data import Floats, Ints

_CORE = 200  # unknowns in the dense part
_MOST_LEVELS = 100


class BlockFactors:
    def __init__(self, lu: Any) -> None:
        lower, upper = tril(lu.L, -1, "csr"), triu(lu.U, 1, "csr")
        needs = csr_array(abs(lower) + abs(upper).T)
        left, levels = np.ones(lu.shape[0], dtype=bool), list[Ints]()
        while left.sum() > _CORE and len(levels) < _MOST_LEVELS:
            levels.append(np.flatnonzero(left & (needs @ left == 0)))
            left[levels[-1]] = False
        order = np.concatenate([*levels, np.flatnonzero(left)])
        starts = np.cumsum([0, *map(len, levels)])
        self._core = core = slice(starts[-1], None)
        pivots = lu.U.diagonal()[order]
        lower, upper = (csr_array(part)[order][:, order] for part in (lower, upper))
        own = lower[core, core].toarray(), upper[core, core].toarray()
        self._inverse = np.linalg.inv(own[1] + np.diag(pivots[core])) @ np.linalg.inv(
            own[0] + np.eye(len(own[0]))
        )
        self._into_core = lower[core, : starts[-1]]
        spans = [slice(*ends) for ends in zip(starts[:-1], starts[1:], strict=True)]
        self._forward = [(span, lower[span]) for span in spans[1:]]
        scaled = csr_array(diags_array(1 / pivots) @ upper)
        self._backward = [(span, scaled[span]) for span in spans[::-1]]
        self._scale = 1 / pivots[: starts[-1], None]
        self._rows, self._columns = np.argsort(lu.perm_r)[order], np.argsort(order)[lu.perm_c]

    def solve(self, sides: Floats) -> Floats:
        x, first = sides[self._rows], self._core.start
        for span, rows in self._forward:
            x[span] -= rows @ x
        x[first:] = self._inverse @ (x[first:] - self._into_core @ x[:first])
        x[:first] *= self._scale
        for span, rows in self._backward:
            x[span] -= rows @ x
        return x[self._columns]
