"""Batches: the files of one name, across the tables, that hold the same scenarios.

A batch is written details first and head last, and removed in the opposite order. So it counts
exactly when its head file is there.
"""

from __future__ import annotations

import re
import unicodedata
import uuid
from collections.abc import Sequence
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow.fs import FileType

from oaopf.errors import InputError
from runner.store.location import Location
from runner.store.schema import DETAILS

# Readers guess a folder level's type from all its values. Beside a name such as 007, this file
# without rows makes them keep it as text.
TEXT_HINT = "case=~/project=~/no-rows.parquet"

_BATCH = re.compile(r"case=([^/]+)/project=([^/]+)/(\d{6,})-[0-9a-f]{8}\.parquet")
_PLAINLY_TEXT = re.compile(r"(?!(true|false|null|nan|inf|infinity|epoch)$)[^\W\d]", re.IGNORECASE)
_LONGEST_NAME = 240  # bytes; file systems allow 255


def new_batch(case: str, project: str, number: int) -> str:
    name = f"{number:06d}-{uuid.uuid4().hex[:8]}.parquet"
    return f"case={_escape(case)}/project={_escape(project)}/{name}"


def is_batch(name: str) -> bool:
    return _BATCH.fullmatch(name) is not None


def partition_of(batch: str) -> tuple[str, str]:
    """Names are stored composed, but a Mac may hand them back decomposed."""
    names = (unquote(level.partition("=")[2]) for level in batch.split("/")[:2])
    case, project = (unicodedata.normalize("NFC", name) for name in names)
    return case, project


def number_of(batch: str) -> int:
    return int(batch.rpartition("/")[2].partition("-")[0])


def list_batches(location: Location, table: str) -> list[str]:
    return [name for name in location.files(table) if is_batch(name)]


def files_of(location: Location, head: str, batch: str) -> dict[str, str]:
    """A batch's files that exist, by table. The head is first, which is the order to delete in."""
    paths = {table: f"{table}/{batch}" for table in (head, *DETAILS[head])}
    return {table: path for table, path in paths.items() if location.kind(path) == FileType.File}


def needs_text_hint(*names: str) -> bool:
    return not all(map(_PLAINLY_TEXT.match, names))


def check_name(kind: str, name: str) -> None:
    if len(_escape(name).encode()) > _LONGEST_NAME:
        raise InputError(f"the {kind} name '{name}' is too long to be a folder's name")
    if name in ("", "__HIVE_DEFAULT_PARTITION__"):
        raise InputError(f"a {kind} cannot be named '{name}', which Parquet readers take for null")


def encode(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repeating, row_group_size=2**17)
    return sink.getvalue()


def read_file(location: Location, name: str, columns: Sequence[str] | None = None) -> pa.Table:
    """A file's own columns, or those of `columns` that it has."""
    content = location.read(name)
    try:
        return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(damaged(location, name)) from error


def damaged(location: Location, name: str) -> str:
    return f"{location.shown(name)} is damaged; {remedy(name)}"


def remedy(name: str) -> str:
    table, _, batch = name.partition("/")
    head = "trials" if table.startswith("trial") else "scenarios"
    return f"delete {head}/{batch} and run the study again to solve its scenarios anew"


def _escape(name: str) -> str:
    """Percent-encode all but letters and digits of any script, and the safest punctuation."""
    escaped = "".join(letter if letter.isalnum() else quote(letter, safe="") for letter in name)
    return re.sub(r"\.$", "%2E", escaped).replace("~", "%7E")  # Windows drops a final dot
