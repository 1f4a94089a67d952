"""Reading a result folder."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from oaopf.case.data import Bools, Case
from oaopf.errors import InputError, did_you_mean
from oaopf.schema import TABLES as SOLUTION_TABLES
from oaopf.solution import Columns, Solution
from runner.store import batches, integrity, journal, manifest, rows
from runner.store.catalog import Catalog
from runner.store.location import Address, Location, find_location
from runner.store.lock import lock_for
from runner.store.schema import DETAILS, HEAD, ID, TABLES, file_schema, partition_schema
from runner.study import Coordinates, Pair, Project, Scenario, Study

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("converged", "feasible", "shortfall", "failed")


@dataclass(frozen=True)
class Progress:
    """Counts of the latest study's scenarios. `earlier` counts rows that only earlier ones have."""

    planned: int
    stored: int
    missing: int
    by_status: dict[str, int]
    earlier: int
    trials: int
    trials_failed: int
    trials_missing: int


class Results:
    """A result folder as it was when opened: a run that goes on adds nothing to this view.

    Public: `address`, `table`, `dataset`, `solution` and `progress`.
    """

    def __init__(
        self, location: Location, known: tuple[list[manifest.Run], Catalog] | None = None
    ) -> None:
        self.location = location
        self.address = location.address
        manifest.read_runs(location)
        # Listed before the studies are read, so that each batch's study is among them.
        self._heads = {head: batches.list_batches(location, head) for head in DETAILS}
        self.runs = known[0] if known else manifest.read_runs(location)
        self.catalog = known[1] if known else Catalog(manifest.read_studies(location, self.runs))
        self.study: Study = self.catalog.latest
        self.axes = self.catalog.types
        self._is_whole = False

    def __repr__(self) -> str:
        return f"Results({self.address!r})"

    def table(
        self, name: str, columns: Sequence[str] | None = None, filter: ds.Expression | None = None
    ) -> pd.DataFrame:
        """A table, or some of it. `filter` is such as ``pyarrow.dataset.field("load") < 1``."""
        return self.arrow(name, columns, filter).to_pandas()

    def arrow(
        self, name: str, columns: Sequence[str] | None = None, filter: ds.Expression | None = None
    ) -> pa.Table:
        dataset = self.dataset(name)
        columns = [columns] if isinstance(columns, str) else columns
        for column in columns or ():
            if column not in dataset.schema.names:
                hint = did_you_mean(column, dataset.schema.names)
                raise InputError(f"the table {name} has no column '{column}': {hint}")
        try:
            return dataset.to_table(None if columns is None else list(columns), filter)
        except (pa.ArrowInvalid, OSError):
            for batch in self.batches(name):  # to name the file at fault, if one is
                batches.read_file(self.location, f"{name}/{batch}")
            raise

    def dataset(self, table: str) -> ds.Dataset:
        """A table for scanning, with its own schema even while it has no rows."""
        if table not in TABLES:
            raise InputError(f"there is no table '{table}': {did_you_mean(table, TABLES)}")
        names = self.batches(table)
        return ds.FileSystemDataset.from_paths(
            [self.location.path(f"{table}/{name}") for name in names],
            schema=pa.schema([*partition_schema(), *file_schema(table, self.axes)]),
            format=ds.ParquetFileFormat(),
            filesystem=self.location.filesystem,
            partitions=[
                (ds.field("case") == case) & (ds.field("project") == project)
                for case, project in map(batches.partition_of, names)
            ],
        )

    def batches(self, table: str) -> list[str]:
        if table in self._heads:
            return self._heads[table]
        return sorted(
            set(batches.list_batches(self.location, table)) & set(self._heads[HEAD[table]])
        )

    def latest(self, columns: Sequence[str] | None = None) -> pa.Table:
        """The `scenarios` rows of the latest study, in its own order."""
        table = self.arrow("scenarios", columns and [ID.name, *columns])
        order = dict(self.catalog.planned())
        found = [
            (order[id], row) for row, id in enumerate(table[ID.name].to_pylist()) if id in order
        ]
        return table.take(pa.array([row for _, row in sorted(found)], pa.int64()))

    def solution(self, id: str) -> Solution:
        """One stored scenario, as the solver returned it."""
        if id not in self.statuses:
            raise InputError(f"{self.address} has no result for the scenario '{id}'")
        columns: dict[str, Columns] = {}
        for name, schema in SOLUTION_TABLES.items():
            names = [column.name for column in schema]
            table = self.arrow(name, [ID.name, *names], ds.field(ID.name) == id)
            if name == "scenarios":
                summary = table.select(names).to_pylist()[0]
            elif len(table):
                columns[name] = dict(rows.by_scenario(table, names))[id]
        return Solution(summary, columns)

    def progress(self) -> Progress:
        planned = [self.statuses.get(id) for id, _ in self.catalog.planned()]
        counts = Counter(planned)
        stored = len(planned) - counts[None]
        trials = self.arrow("trials", ["status"])["status"].to_pylist()
        return Progress(
            planned=len(planned),
            stored=stored,
            missing=counts[None],
            by_status={status: counts[status] for status in STATUSES},
            earlier=len(self.statuses) - stored,
            trials=len(trials),
            trials_failed=trials.count("failed"),
            trials_missing=sum(1 for _ in self.missing_trials()),
        )

    @cached_property
    def statuses(self) -> dict[str, str]:
        table = self.arrow("scenarios", [ID.name, "status"])
        return dict(zip(table[ID.name].to_pylist(), table["status"].to_pylist(), strict=True))

    @property
    def cases(self) -> dict[str, Case]:
        return {name: case for study in self.catalog.studies for name, case in study.cases.items()}

    @property
    def coordinates(self) -> dict[str, Coordinates]:
        return {name: c for study in self.catalog.studies for name, c in study.coordinates.items()}

    @property
    def projects(self) -> tuple[Project, ...]:
        """The projects of every saved study, each with its latest costs."""
        studies = self.catalog.studies
        return tuple({one.name: one for study in studies for one in study.projects}.values())

    def pairs(self) -> Iterator[Pair]:
        return self.catalog.pairs()

    @property
    def notices(self) -> list[str]:
        """What a reader of these results should know about the folder."""
        notices = []
        catalog = self.catalog
        known = (id for id in self.statuses if id in catalog)
        if earlier := [id for id in known if catalog.study_of(id) is not self.study]:
            notices.append(
                f"{len(earlier)} stored scenarios are from earlier studies in this folder"
            )
            if weightless := sum(catalog.scenario(id).hours == 0 for id in earlier):
                notices[-1] += f"; {weightless} weigh 0 hours under the latest study's weights"
        if catalog.weights.dropped:
            notices.append(
                "the latest study gives no hours, so those of an earlier one are not used"
            )
        if len(releases := sorted({run.versions.get("oaopf", "") for run in self.runs})) > 1:
            notices.append(f"the folder was written by oaopf {' and '.join(releases)}")
        return notices

    def missing_trials(self) -> Iterator[tuple[Scenario, str, Bools]]:
        """The cross trials still to solve: a side, the other side's id, and its commitment."""
        if not any(sweep.comparisons for sweep in self.study.sweeps):
            return
        done = set(rows.keys_of(self.arrow("trials", [ID.name, "commitment_from"])))
        on = self._commitments
        for pair in self.study.pairs():
            for side, other in ((pair.without, pair.with_), (pair.with_, pair.without)):
                if (side.id, other.id) in done or side.id not in on or other.id not in on:
                    continue
                if not np.array_equal(on[side.id], on[other.id]):
                    done.add((side.id, other.id))
                    units = len(self.study.cases[side.case].generators)
                    yield side, other.id, np.unpackbits(on[other.id], count=units).astype(bool)

    @cached_property
    def _commitments(self) -> dict[str, np.ndarray]:
        found = {}
        for batch in self.batches("generators"):
            table = batches.read_file(self.location, f"generators/{batch}", [ID.name, "gen", "on"])
            for id, units in rows.by_scenario(table, ["gen", "on"]):
                found[id] = np.packbits(units["on"][np.argsort(units["gen"])])
        return found

    def check_whole(self) -> None:
        """Raise `InputError` unless each stored scenario is there once, with all its rows."""
        if not self._is_whole:
            integrity.check_whole(self.location, self.catalog, self._heads)
            self._is_whole = True

    def is_running(self) -> bool:
        return lock_for(self.location).is_taken()

    def unpublished(self) -> int:
        """Scenarios that are solved and safe in the journal, but not yet in the tables."""
        ids: set[str] = set()
        for entry in journal.entries(self.location):
            with contextlib.suppress(FileNotFoundError, KeyError):  # just published; only trials
                ids.update(journal.read(self.location, entry)["scenarios"][ID.name].to_pylist())
        return len(ids - self.statuses.keys())

    def write(self, name: str, content: bytes) -> str:
        """Put a file such as report.html beside the tables, and return its address."""
        self.location.write({name: content})
        return self.location.shown(name)


def open_results(location: Address | Results) -> Results:
    """Open a result folder, given as a path or an ``s3://`` address, for reading."""
    return location if isinstance(location, Results) else Results(find_location(location))
