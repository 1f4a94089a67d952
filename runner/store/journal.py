"""Finished work that is safe on disk but not yet in the tables.

Entries are gathered into larger batches before any reader sees them, so the tables have few files.
New work is kept as the workers packed it. Rows that are taken back from the tables are a ZIP file
with one Arrow stream a table, as all entries of format 1 are.
"""

from __future__ import annotations

import io
import itertools
import uuid
import zipfile
from collections.abc import Sequence

import pyarrow as pa

from oaopf.errors import InputError
from runner.store.location import PRIVATE, Location
from runner.store.record import Record, unpack
from runner.store.rows import Tables, to_tables

FOLDER = f"{PRIVATE}/journal"

_numbers = itertools.count()  # a run starts by emptying the journal, so its own order is all


def append_records(location: Location, records: Sequence[Record]) -> str:
    entry = f"{FOLDER}/{next(_numbers):012d}-{uuid.uuid4().hex[:8]}.records"
    location.write({entry: [record.packed for record in records]})
    return entry


def append_tables(location: Location, tables: Tables) -> str:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, table in tables.items():
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as stream:
                stream.write_table(table)
            archive.writestr(name, memoryview(sink.getvalue()).cast("B"))
    entry = f"{FOLDER}/{uuid.uuid4().hex}.zip"
    location.write({entry: buffer.getvalue()})
    return entry


def entries(location: Location) -> list[str]:
    """Oldest rows first: those taken back from the tables, and then new work in its order."""
    names = location.files(FOLDER)
    return [f"{FOLDER}/{n}" for ending in (".zip", ".records") for n in names if n.endswith(ending)]


def read(location: Location, entry: str) -> Tables:
    content = location.read(entry)
    try:
        if entry.endswith(".records"):
            return to_tables(list(dict(unpack(content)).items()))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {
                name: pa.ipc.open_stream(archive.read(name)).read_all()
                for name in archive.namelist()
            }
    except (zipfile.BadZipFile, pa.ArrowException, ValueError, OSError, MemoryError) as error:
        raise InputError(
            f"{location.shown(entry)} is damaged: delete it and run the study again"
        ) from error
