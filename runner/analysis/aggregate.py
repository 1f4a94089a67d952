"""Aggregation of a stream of rows, in little more memory than its answer takes.

Arrow's and pandas' own group-bys need several copies of an answer, which may be millions of rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from oaopf.case.data import Ints

How = Literal["sum", "min", "max"]

_WAYS = {"sum": (np.add, 0.0), "min": (np.fmin, np.inf), "max": (np.fmax, -np.inf)}
_ITEMS = 2**32  # a key is group × this + item


def aggregate(
    chunks: Iterable[Mapping[str, Any]], items: Sequence[str], how: Mapping[str, How]
) -> pd.DataFrame:
    """One row for each ``group`` and value of `items`, in their order. NaN spoils a sum."""
    slots, seen = _Slots(), _Items(items)
    totals = {name: np.zeros(0) for name in how}
    for chunk in chunks:
        at = slots.find(chunk["group"] * _ITEMS + seen.number(chunk))
        for name, way in how.items():
            reduce, start = _WAYS[way]
            if (more := len(slots.keys) - len(totals[name])) > 0:
                room = np.full(max(more, len(totals[name]) // 4), start)
                totals[name] = np.concatenate([totals[name], room])
            reduce.at(totals[name], at, np.asarray(chunk[name], dtype=float))
    group, item = np.divmod(slots.keys, _ITEMS)
    values = pd.DataFrame(list(seen.numbers), columns=list(items))
    rank = np.argsort(values.sort_values(list(items)).index)
    order = np.lexsort((rank[item], group))
    columns = {"group": group[order]} | {name: values[name].array[item[order]] for name in items}
    columns |= {name: totals.pop(name)[slots.slots[order]] for name in how}
    return pd.DataFrame(columns, copy=False)


class _Items:
    """Numbers each value of some columns when it first appears."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = list(names)
        self.numbers: dict[tuple[Any, ...], int] = {} if names else {(): 0}

    def number(self, chunk: Mapping[str, Any]) -> Ints | int:
        if not self._names:
            return 0
        rows = pd.DataFrame({name: chunk[name] for name in self._names})
        distinct = rows.drop_duplicates().itertuples(index=False, name=None)
        known = [self.numbers.setdefault(value, len(self.numbers)) for value in distinct]
        return np.array(known, dtype=np.int64)[rows.groupby(self._names, sort=False).ngroup()]


class _Slots:
    """Gives each key a place of its own in arrays that only grow at the end."""

    def __init__(self) -> None:
        self.keys = np.zeros(0, dtype=np.int64)  # sorted
        self.slots = np.zeros(0, dtype=np.int64)

    def find(self, keys: Ints) -> Ints:
        code, distinct = pd.factorize(keys, sort=True)
        at = self.keys.searchsorted(distinct)
        new = at == self.keys.searchsorted(distinct, side="right")
        self.slots = np.insert(self.slots, at[new], len(self.keys) + np.arange(new.sum()))
        self.keys = np.insert(self.keys, at[new], distinct[new])
        return self.slots[self.keys.searchsorted(distinct)][code]
