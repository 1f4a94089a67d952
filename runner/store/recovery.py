"""Putting a folder in order before a run adds to it. Every step can be cut short and repeated."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable

import pyarrow as pa
from pyarrow.fs import FileType

from oaopf.errors import InputError
from runner.store import batches, integrity, journal, rows
from runner.store.merit import merit
from runner.store.publisher import Publisher
from runner.store.record import Key
from runner.store.schema import DETAILS, HOURS, ID, file_schema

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
        parts: dict[str, list[pa.Table]] = defaultdict(list)
        keys: set[Key] = set()
        for entry in reversed(entries):  # of two rows for one solve, the newer counts
            tables = journal.read(location, entry)
            for head in DETAILS.keys() & tables.keys():
                for name, table in rows.without(tables, head, keys).items():
                    parts[name].append(table)
                keys.update(rows.keys_of(tables[head]))
        merged = {n: pa.concat_tables(p, promote_options="permissive") for n, p in parts.items()}
        publisher.publish_tables(merged, entries, keys)


def refresh(publisher: Publisher, retry: Callable[[Key], bool]) -> set[str]:
    """Give every row its present labels, and take out those that are to be solved again.

    Those are the failed ones and the damaged ones that `retry` names. Of a row that is there twice,
    the better stays. Returns the ids of the scenarios that stay. It holds one batch at a time.
    """
    stored: set[str] = set()
    for head, details in DETAILS.items():
        whole, repeated = _whole_batches(publisher, head, retry)
        best = _best_batches(publisher, head, whole, repeated) if repeated else {}
        for batch in whole:
            kept = _refresh_batch(publisher, head, batch, retry, best)
            stored.update(id for id, source in kept if source is None)
        for table in (head, *details):
            _refresh_hint(publisher, table)
    return stored


def _whole_batches(
    publisher: Publisher, head: str, retry: Callable[[Key], bool]
) -> tuple[list[str], set[Key]]:
    """Delete the damaged batches that this run can replace.

    Returns the others, and the solves that are in more than one of them.
    """
    location, catalog, whole = publisher.location, publisher.catalog, []
    seen: set[Key] = set()
    repeated: set[Key] = set()
    for batch in batches.list_batches(location, head):
        name = f"{head}/{batch}"
        stored = batches.read_file(location, name)
        if not {ID.name, "status"} <= set(stored.column_names) or not all(
            id in catalog for id in stored[ID.name].to_pylist()
        ):
            raise InputError(batches.damaged(location, name))
        needed = stored.select(
            [one for one in integrity.HEAD_COLUMNS if one in stored.column_names]
        )
        if not (fault := integrity.damage(location, catalog, head, batch, needed)):
            whole.append(batch)
            repeated |= seen.intersection(keys := rows.keys_of(stored))
            seen.update(keys)
        elif all(map(retry, rows.keys_of(stored))):
            log.warning("%s, so its scenarios are solved again", fault)
            for path in batches.files_of(location, head, batch).values():
                location.delete(path)
        else:
            raise InputError(
                f"{fault}, and has scenarios of an earlier study: run that study again, or delete "
                f"{name} to do without them"
            )
    return whole, repeated


def _best_batches(
    publisher: Publisher, head: str, names: list[str], repeated: set[Key]
) -> dict[Key, str]:
    """For each repeated solve, the batch with its best row."""
    best: dict[Key, tuple[int, float, float, str]] = {}
    for batch in names:
        stored = batches.read_file(publisher.location, f"{head}/{batch}")
        for at, key in enumerate(rows.keys_of(stored)):
            if key in repeated:
                row = stored.slice(at, 1).to_pylist()[0]
                rank = *merit(row, publisher.catalog.scenario(key[0])), row["gap"] or 0.0, batch
                best[key] = min(rank, best.get(key, rank))
    return {key: rank[-1] for key, rank in best.items()}


def _refresh_batch(
    publisher: Publisher,
    head: str,
    batch: str,
    retry: Callable[[Key], bool],
    best: dict[Key, str],
) -> set[Key]:
    location, catalog, name = publisher.location, publisher.catalog, f"{head}/{batch}"
    stored = batches.read_file(location, name)
    statuses = dict(zip(rows.keys_of(stored), stored["status"].to_pylist(), strict=True))
    dropped = {
        key
        for key, status in statuses.items()
        if best.get(key, batch) != batch or (status == "failed" and retry(key))
    }
    scenarios = [catalog.scenario(id) for id in stored[ID.name].unique().to_pylist()]
    wanted = rows.labelled(head, stored, scenarios, catalog.types)
    moved = any((one.case, one.project) != batches.partition_of(batch) for one in scenarios)
    if dropped or moved or not _same_but_for_hours(stored, wanted):
        publisher.rewrite(head, batch, dropped)
    elif not stored.equals(wanted):
        location.write({name: batches.encode(wanted)})
    return statuses.keys() - dropped


def _same_but_for_hours(stored: pa.Table, wanted: pa.Table) -> bool:
    return stored.schema.equals(wanted.schema) and all(
        stored[name].equals(wanted[name]) for name in wanted.column_names if name != HOURS.name
    )


def _refresh_hint(publisher: Publisher, table: str) -> None:
    location, name = publisher.location, f"{table}/{batches.TEXT_HINT}"
    if location.kind(name) == FileType.File:
        schema = batches.read_file(location, name).schema
        if not schema.equals(file_schema(table, publisher.catalog.types)):
            publisher.write_text_hint(table)
