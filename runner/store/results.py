"""Reading a result folder."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from oaopf import __version__
from oaopf.case.data import Case
from oaopf.errors import InputError, check_type, did_you_mean
from oaopf.schema import TABLES as SOLUTION_TABLES
from oaopf.solution import Columns, Solution
from runner.store import batches, integrity, journal, manifest, rows, trials
from runner.store.catalog import Catalog
from runner.store.location import Address, Location, find_location
from runner.store.lock import lock_for
from runner.store.schema import DETAILS, HEAD, ID, ORIGIN, TABLES, file_schema, partition_schema
from runner.study import Coordinates, Pair, Project, Study, stopping
from runner.study.syntax.tables import some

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
        counts, study = Counter(self.statuses.values()), self.study
        outcomes = ", ".join(f"{counts[one]:,} {one}" for one in STATUSES if counts[one])
        facts = {
            "Cases": list(study.cases),
            "Projects": [project.name for project in study.projects],
            "Axes": list(self.axes),
            "Tables": [name for name in TABLES if self.batches(name)],
        }
        lines = (f"\n{what}: {some(names, 16)}" for what, names in facts.items() if names)
        return f"Results({self.address!r}): {outcomes or 'nothing solved'}{''.join(lines)}"

    def table(
        self, name: str, columns: Sequence[str] | None = None, filter: ds.Expression | None = None
    ) -> pd.DataFrame:
        """A table, or some of it. `filter` is such as ``pyarrow.dataset.field("load") < 1``."""
        return self.arrow(name, columns, filter).to_pandas()

    def arrow(
        self, name: str, columns: Sequence[str] | None = None, filter: ds.Expression | None = None
    ) -> pa.Table:
        dataset = self.dataset(name)
        check_type("columns", columns, Collection | None, "a list of names")
        check_type("filter", filter, ds.Expression | None, "an expression of pyarrow.dataset")
        columns = [columns] if isinstance(columns, str) else columns
        for column in columns or ():
            if column not in dataset.schema.names:
                hint = did_you_mean(str(column), dataset.schema.names)
                raise InputError(f"the table {name} has no column '{column}': {hint}")
        try:
            return dataset.to_table(None if columns is None else list(columns), filter)
        except (pa.ArrowInvalid, OSError):
            for batch in self.batches(name):  # to name the file at fault, if one is
                batches.read_file(self.location, f"{name}/{batch}")
            raise

    def dataset(self, table: str) -> ds.Dataset:
        """A table for scanning, with its own schema even while it has no rows."""
        if check_type("table", table, str, "a name") not in TABLES:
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
        planned = pa.array((id for id, _ in self.catalog.planned()), pa.string())
        places = pc.index_in(table[ID.name], planned)
        return table.take(pc.sort_indices(places)[: len(places) - places.null_count])

    def solution(self, id: str) -> Solution:
        """One stored scenario, as the solver returned it."""
        if check_type("id", id, str, "a scenario's id") not in self.statuses:
            raise InputError(f"{self.address} has no result for the scenario '{id}'")
        columns: dict[str, Columns] = {}
        for name, schema in SOLUTION_TABLES.items():
            names = [column.name for column in (*schema, *ORIGIN * (name == "scenarios"))]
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
        tried = self.arrow("trials", ["status"])["status"].to_pylist()
        return Progress(
            planned=len(planned),
            stored=stored,
            missing=counts[None],
            by_status={status: counts[status] for status in STATUSES},
            earlier=len(self.statuses) - stored,
            trials=len(tried),
            trials_failed=tried.count("failed"),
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
        if self.outdated:
            notices.append(
                f"{len(self.outdated):,} scenarios were solved by an older oaopf: "
                "`oaopf run --redo` solves them again"
            )
        return notices

    def missing_trials(self) -> Iterator[trials.Trial]:
        return trials.missing_trials(self)

    @cached_property
    def improvable(self) -> list[str]:
        """The latest study's scenarios whose search ended on a limit that it has eased."""
        catalog, now = self.catalog, stopping.limits_of(self.study.settings)
        if all(stopping.limits_of(old.settings) == now for old in catalog.studies):
            return []
        columns = [ID.name, "status", "gap", "message", "solved_by", *stopping.COLUMNS.values()]
        planned = dict(catalog.planned())
        return [
            row[ID.name]
            for batch in self.arrow("scenarios", columns).to_batches()
            for row in batch.to_pylist()
            if row[ID.name] in planned
            and row["status"] != "failed"
            and stopping.would_gain(row, catalog.limits(row), now)
        ]

    @cached_property
    def outdated(self) -> list[str]:
        """The latest study's scenarios whose rows an older version of oaopf solved."""
        table = self.arrow("scenarios", [ID.name, "solved_by"])
        older = [v for v in table["solved_by"].unique().to_pylist() if _is_older(v)]
        ids = table.filter(pc.is_in(table["solved_by"], pa.array(older, pa.string())))[ID.name]
        known = (id for id in ids.to_pylist() if id in self.catalog)
        return [id for id in known if self.catalog.study_of(id) is self.study]

    @cached_property
    def unranged(self) -> list[str]:
        """The latest study's scenarios that lack the alternatives that it asks for."""
        if not self.study.settings.alternatives:
            return []
        table = self.latest(["alternatives"])
        return table.filter(table["alternatives"].is_null())[ID.name].to_pylist()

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


def _is_older(version: str | None) -> bool:
    theirs, ours = (list(map(int, re.findall(r"\d+", v or "")[:3])) for v in (version, __version__))
    return theirs < ours


def open_results(location: Address | Results) -> Results:
    """Open a result folder, given as a path or an ``s3://`` address, for reading."""
    return location if isinstance(location, Results) else Results(find_location(location))
