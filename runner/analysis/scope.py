"""The scenarios that a question is about, solved or not, and their rows in the stored tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from numpy.typing import NDArray

from oaopf.errors import InputError
from oaopf.schema import TABLES
from runner.analysis.query import matching
from runner.store import Results
from runner.store.rows import key_columns
from runner.store.schema import ORIGIN

ID = "scenario_id"
SERVED = ("converged", "feasible")
PENDING = "pending"

_CHUNK_ROWS = 50_000
_FRUGAL = {
    "batch_size": 2**15,
    "batch_readahead": 1,
    "use_threads": False,
    "fragment_scan_options": ds.ParquetFragmentScanOptions(pre_buffer=False),
}
_DTYPES = {"float": "float64", "int": "Int64", "str": "object"}


@dataclass(frozen=True, eq=False)
class Scope:
    """`frame` is the ``scenarios`` table in the study's order, with those still `PENDING` too."""

    results: Results
    frame: pd.DataFrame

    @classmethod
    def whole(cls, results: Results) -> Scope:
        results.check_whole()
        catalog = results.catalog
        stored = results.table(
            "scenarios", [ID, *(c.name for c in (*TABLES["scenarios"], *ORIGIN))]
        )
        planned = [id for id, _ in sorted(catalog.planned(), key=lambda one: one[1])]
        ids = dict.fromkeys([*planned, *stored[ID]])
        frame = pd.DataFrame(key_columns(catalog.scenario(id)) for id in ids)
        kinds = {name: _DTYPES[kind] for name, kind in results.axes.items()}
        frame = frame.astype(kinds | {"hours": "float64"}).merge(stored, on=ID, how="left")
        return cls(results, frame.fillna({"status": PENDING}))

    @property
    def labels(self) -> list[str]:
        """The columns that tell scenarios apart."""
        return ["case", "project", *self.results.axes]

    @property
    def time_axes(self) -> list[str]:
        """The axes whose values add up to a span of time. Unweighted load levels count as such."""
        studies = self.results.catalog.studies
        spans = {axis for study in studies for axis in study.time_axes} - {"load"}
        latest = {case: study.time_axes for study in studies for case in study.cases}
        if all("load" in (latest[case] or spans or ["load"]) for case in set(self.frame["case"])):
            spans.add("load")
        return [axis for axis in self.results.axes if axis in spans]

    @property
    def alternatives(self) -> list[str]:
        """The columns whose values are different worlds, which are never added or averaged."""
        spans = self.time_axes
        return [name for name in self.labels if name not in spans]

    def where(self, wanted: Mapping[str, Any]) -> Scope:
        keep = np.ones(len(self.frame), dtype=bool)
        for name, values in wanted.items():
            keep &= matching(name, self.frame[name], values)
        if not keep.any():
            raise InputError(f"no scenario in {self.results.address} meets all the filters at once")
        return self.only(keep)

    def only(self, keep: Any) -> Scope:
        return replace(self, frame=self.frame[keep].reset_index(drop=True))

    def scan(
        self,
        table: str,
        columns: Sequence[str],
        keep: Any = slice(None),
        condition: ds.Expression | None = None,
    ) -> Iterator[dict[str, NDArray[Any]]]:
        """Some columns of the kept scenarios' rows, a chunk at a time, with NaN for null.

        The extra column ``at`` is each row's scenario, as a position in `frame`.
        """
        chosen = self.frame[keep]
        if chosen.empty:
            return
        ids = pa.array(chosen[ID], pa.string())
        wanted = ds.field(ID).isin(ids) & ds.field("load").isin(chosen["load"].unique())
        for name in ("case", "project"):  # so that whole files are skipped
            wanted &= ds.field(name).isin(pa.array(chosen[name].unique(), pa.string()))
        wanted = wanted if condition is None else wanted & condition
        for chunk in _chunks(self._batches(table, [ID, *columns], wanted)):
            at = chosen.index.to_numpy()[pc.index_in(chunk[ID], ids).to_numpy()]
            yield {"at": at} | {name: chunk[name].to_numpy() for name in columns}

    def rows(self, table: str, columns: Sequence[str], keep: Any = slice(None)) -> pd.DataFrame:
        """The whole of a small `scan`."""
        chunks = [pd.DataFrame(chunk) for chunk in self.scan(table, columns, keep)]
        empty = pd.DataFrame(columns=["at", *columns], dtype=float).astype({"at": int})
        return pd.concat(chunks or [empty], ignore_index=True)

    def _batches(
        self, table: str, columns: list[str], wanted: ds.Expression
    ) -> Iterator[pa.RecordBatch]:
        """A file at a time: a scan of the whole dataset reads ahead without bound."""
        dataset = self.results.dataset(table)
        for file in dataset.get_fragments(wanted):
            try:
                yield from file.to_batches(dataset.schema, columns, wanted, **_FRUGAL)
            except (pa.ArrowInvalid, OSError) as error:
                raise InputError(f"{file.path}: cannot be read: {error}") from error


def _chunks(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= _CHUNK_ROWS:
            yield pa.Table.from_batches(held)
            held, rows = [], 0
    if rows:
        yield pa.Table.from_batches(held)
