"""Putting a folder in order before a run adds to it. Every step can be cut short and repeated."""

from __future__ import annotations

import logging
from collections.abc import Callable

import pyarrow as pa
from pyarrow.fs import FileType

from oaopf.errors import InputError
from runner.store import batches, journal, rows
from runner.store.publisher import Publisher
from runner.store.rows import Key
from runner.store.schema import COMMITMENT_FROM, DETAILS, HOURS, ID, file_schema

log = logging.getLogger(__name__)


def recover(publisher: Publisher) -> None:
    """Finish or undo what a run was writing when it was cut off."""
    location = publisher.location
    location.clear_staging()
    for head, details in DETAILS.items():
        complete = set(batches.list_batches(location, head))
        for table in details:
            for batch in set(batches.list_batches(location, table)) - complete:
                location.delete(f"{table}/{batch}")
    if entries := journal.entries(location):
        log.info("publishing %d journal entries of an earlier run", len(entries))
        published = {key for head in DETAILS for key in _keys(publisher, head)}
        for entry in entries:
            tables = journal.read(location, entry)
            fresh = [rows.without(tables, head, published) for head in DETAILS]
            publisher.hold({name: t for part in fresh for name, t in part.items()}, entry)
        publisher.publish()


def refresh(publisher: Publisher, retry: Callable[[Key], bool]) -> dict[Key, str]:
    """Give every row its present labels, and take out the failed ones that are to be retried.

    Returns the status of all that stays.
    """
    statuses: dict[Key, str] = {}
    for head, details in DETAILS.items():
        for batch in batches.list_batches(publisher.location, head):
            statuses |= _refresh_batch(publisher, head, batch, retry)
        for table in (head, *details):
            _refresh_hint(publisher, table)
    return statuses


def _keys(publisher: Publisher, head: str) -> list[Key]:
    location, columns = publisher.location, [ID.name, COMMITMENT_FROM.name]
    names = (f"{head}/{batch}" for batch in batches.list_batches(location, head))
    return [
        key for name in names for key in rows.keys_of(batches.read_file(location, name, columns))
    ]


def _refresh_batch(
    publisher: Publisher, head: str, batch: str, retry: Callable[[Key], bool]
) -> dict[Key, str]:
    location, catalog, name = publisher.location, publisher.catalog, f"{head}/{batch}"
    stored = batches.read_file(location, name)
    if not {ID.name, "status"} <= set(stored.column_names) or not all(
        id in catalog for id in stored[ID.name].to_pylist()
    ):
        raise InputError(batches.damaged(location, name))
    statuses = dict(zip(rows.keys_of(stored), stored["status"].to_pylist(), strict=True))
    dropped = {key for key, status in statuses.items() if status == "failed" and retry(key)}
    scenarios = [catalog.scenario(id) for id in stored[ID.name].unique().to_pylist()]
    wanted = rows.labelled(head, stored, scenarios, catalog.types)
    moved = any((one.case, one.project) != batches.partition_of(batch) for one in scenarios)
    if dropped or moved or not _same_but_for_hours(stored, wanted):
        _write_anew(publisher, head, batch, dropped)
    elif not stored.equals(wanted):
        location.write({name: batches.encode(wanted)})
    return {key: status for key, status in statuses.items() if key not in dropped}


def _same_but_for_hours(stored: pa.Table, wanted: pa.Table) -> bool:
    return stored.schema.equals(wanted.schema) and all(
        stored[name].equals(wanted[name]) for name in wanted.column_names if name != HOURS.name
    )


def _write_anew(publisher: Publisher, head: str, batch: str, dropped: set[Key]) -> None:
    """Take a batch back into the journal, from where it is published like new work."""
    location = publisher.location
    log.info("rewriting %s/%s", head, batch)
    paths = {table: f"{table}/{batch}" for table in (head, *DETAILS[head])}
    paths = {table: path for table, path in paths.items() if location.kind(path) == FileType.File}
    tables = {table: batches.read_file(location, path) for table, path in paths.items()}
    publisher.hold(rows.without(tables, head, dropped))
    for path in paths.values():
        location.delete(path)
    publisher.publish()


def _refresh_hint(publisher: Publisher, table: str) -> None:
    location, name = publisher.location, f"{table}/{batches.TEXT_HINT}"
    if location.kind(name) == FileType.File:
        schema = batches.read_file(location, name).schema
        if not schema.equals(file_schema(table, publisher.catalog.types)):
            publisher.write_text_hint(table)
