"""Finished work that is safe on disk but not yet in the tables.

An entry is a ZIP file with one Arrow stream a table. Entries are gathered into larger batches
before any reader sees them, so the tables have few files and no file changes under a reader.
"""

from __future__ import annotations

import io
import uuid
import zipfile

import pyarrow as pa

from oaopf.errors import InputError
from runner.store.location import PRIVATE, Location
from runner.store.rows import Tables

FOLDER = f"{PRIVATE}/journal"


def append(location: Location, tables: Tables) -> str:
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
    return [f"{FOLDER}/{name}" for name in location.files(FOLDER) if name.endswith(".zip")]


def read(location: Location, entry: str) -> Tables:
    try:
        with zipfile.ZipFile(io.BytesIO(location.read(entry))) as archive:
            return {
                name: pa.ipc.open_stream(archive.read(name)).read_all()
                for name in archive.namelist()
            }
    except (zipfile.BadZipFile, pa.ArrowException) as error:
        raise InputError(
            f"{location.shown(entry)} is damaged: delete it and run the study again"
        ) from error
