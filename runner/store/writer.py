"""Adding a study's results to a folder."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Iterator

from runner.store import batches, journal, manifest, recovery
from runner.store.catalog import Catalog
from runner.store.conflicts import check_fits, check_names
from runner.store.encoding import Encoders
from runner.store.location import Address, Location, find_location
from runner.store.lock import DirectoryLock, Lease, lock_for
from runner.store.publisher import Publisher
from runner.store.record import Key, Record
from runner.store.results import Results
from runner.store.schema import DETAILS, ID
from runner.study import Study
from runner.study.stopping import under_stored_ids

log = logging.getLogger(__name__)

SAVE_SECONDS = 2.0  # the most finished work that a crash can lose
EAGER_BATCHES = 100  # until a folder has this many, every save is published at once
LATER_BATCHES = 200  # after that, the study is published in about this many parts
HELD_BYTES = 32 * 2**20  # as packed: about 80 scenarios of 2,000 buses


class Writer:
    """Use `open_writer`. It solves nothing: it says what is missing, and takes the records."""

    def __init__(self, study: Study, location: Location, lock: DirectoryLock | Lease) -> None:
        earlier, studies = _earlier_runs(location, study)
        self.study = study = under_stored_ids(study, studies)
        self._location = location
        self._runs = manifest.start_run(location, earlier, study)
        self._catalog = Catalog([*studies[: len(self._runs) - 1], study])
        self._publisher = Publisher(location, self._catalog, lock)
        self._records: list[Record] = []
        self._unsaved_bytes = 0
        self._saved_at = float("-inf")
        self._part = len(study) / LATER_BATCHES

        manifest.mark(location, self._runs, finished=False)
        recovery.recover(self._publisher)
        stored = recovery.refresh(self._publisher, self._is_planned)
        self.missing = [at for id, at in self._catalog.planned() if id not in stored]

    def add(self, *records: Record) -> None:
        """They are saved together, or not at all."""
        self._records += records
        self._unsaved_bytes += sum(len(record.packed) for record in records)
        self.tick()

    def tick(self) -> None:
        """Save what is due. Call it often, also while nothing finishes."""
        held = self._publisher
        is_full = held.held_bytes + self._unsaved_bytes >= HELD_BYTES
        if self._records and (is_full or time.monotonic() - self._saved_at >= SAVE_SECONDS):
            self._save()
            if is_full or held.batch_count < EAGER_BATCHES or held.held_solves >= self._part:
                held.publish()
        held.write_ready()

    def flush(self) -> None:
        """Put all that was added into the tables."""
        self._save()
        self._publisher.publish()
        self._publisher.write_ready(wait=True)

    def use(self, encoders: Encoders | None) -> None:
        self._publisher.encoders = encoders

    def finish(self) -> None:
        """Note that the study has all its rows."""
        self.flush()
        manifest.mark(self._location, self._runs, finished=True)

    def results(self) -> Results:
        self.flush()
        return Results(self._location, known=(self._runs, self._catalog))

    def _save(self) -> None:
        records, self._records, self._unsaved_bytes = self._records, [], 0
        if records:
            self._publisher.hold(records)
            self._saved_at = time.monotonic()

    def _is_planned(self, key: Key) -> bool:
        catalog = self._catalog
        return all(catalog.study_of(id) is catalog.latest for id in key if id is not None)


@contextlib.contextmanager
def open_writer(study: Study, address: Address) -> Iterator[Writer]:
    """Lock a folder for a study. What was added is stored however the block ends."""
    check_names(study)
    location = find_location(address)
    manifest.check_usable(location)
    lock = lock_for(location)
    lock.acquire()
    try:
        writer = Writer(study, location, lock)
        try:
            yield writer
        finally:
            writer.flush()
    finally:
        lock.release()


def look_ahead(study: Study, address: Address, redo: bool = False) -> tuple[Study, int]:
    """The study under the folder's ids, and how many of its scenarios a run would not solve.

    It refuses what a run would refuse.
    """
    check_names(study)
    location = find_location(address)
    manifest.check_usable(location)
    runs, studies = _earlier_runs(location, study)
    if not runs:
        return study, 0
    study = under_stored_ids(study, studies)
    results = Results(location, known=(runs, Catalog([*studies, study])))
    again = {*(() if study.calendar else results.improvable), *(results.outdated if redo else ())}
    kept = {id for id, status in results.statuses.items() if status != "failed"} - again
    return study, sum(id in kept for id in study.ids())


def _earlier_runs(location: Location, study: Study) -> tuple[list[manifest.Run], list[Study]]:
    """The runs that this one adds to. A folder that has no rows yet is as good as new."""
    if not manifest.is_result_folder(location):
        return [], []
    if not journal.entries(location) and not any(location.files(head) for head in DETAILS):
        return [], []
    runs = manifest.read_runs(location)
    studies = manifest.read_studies(location, runs)
    joined = _joined_runs(location, runs, studies)
    runs, studies = [*(run for run, _ in joined), *runs], [*(one for _, one in joined), *studies]
    distinct = list(dict.fromkeys(studies))
    check_fits(under_stored_ids(study, distinct), distinct, location.address)
    return runs, studies


def _joined_runs(
    location: Location, runs: list[manifest.Run], studies: list[Study]
) -> list[tuple[manifest.Run, Study]]:
    """The studies behind rows that came with another folder, whose oaopf.json was overwritten."""
    unlisted = manifest.unlisted_runs(location, runs)
    if not unlisted:
        return []
    heads = (f"scenarios/{batch}" for batch in batches.list_batches(location, "scenarios"))
    tables = [batches.read_file(location, name, [ID.name]) for name in heads]
    tables += [
        t for entry in journal.entries(location) for t in journal.read(location, entry).values()
    ]
    strangers = {
        id
        for table in tables
        if ID.name in table.column_names
        for id in table[ID.name].unique().to_pylist()
    }
    strangers -= {id for study in set(studies) for id in study.ids()}
    found = zip(unlisted, manifest.read_studies(location, unlisted), strict=True)
    return [(run, study) for run, study in found if not strangers.isdisjoint(study.ids())]
