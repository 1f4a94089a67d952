"""One solve's result, packed by the worker, so that the driver has only bytes to move."""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from oaopf.schema import TABLES
from oaopf.solution import Solution

Key = tuple[str, str | None]  # a scenario, and for a trial the one whose commitment it takes

# A frame starts with its content's size when packed and unpacked, and its CRC. The content is
# zstd of a line of JSON and then the columns' bytes. None of it is code, as a pickle would be.
_FRAME = struct.Struct("<QQI")


class Record(NamedTuple):
    id: str
    commitment_from: str | None
    summary: Mapping[str, Any]
    packed: bytes
    replaces: bool = False  # the folder may have a row for this key, which is to go
    later: tuple[Record, ...] = ()  # the other hours of a linked day, on their way to the driver

    @classmethod
    def of(cls, id: str, solution: Solution, commitment_from: str | None = None) -> Record:
        arrays = [
            (table, one.name, np.asarray(columns[one.name], one.type))
            for table, columns in solution.columns.items()
            for one in TABLES[table]
        ]
        layout = [(table, name, array.dtype.str, len(array)) for table, name, array in arrays]
        head = [id, commitment_from, dict(solution.summary), layout]
        line = json.dumps(head, default=np.generic.item).encode() + b"\n"
        content = b"".join([line, *(array.tobytes() for _, _, array in arrays)])
        body = pa.compress(content, "zstd", asbytes=True)
        packed = _FRAME.pack(len(body), len(content), zlib.crc32(body)) + body
        return cls(id, commitment_from, solution.summary, packed)

    @property
    def key(self) -> Key:
        return self.id, self.commitment_from

    @property
    def solution(self) -> Solution:
        return next(unpack(self.packed))[1]


def unpack(frames: Any) -> Iterator[tuple[Key, Solution]]:
    """The solves in a buffer of frames. Raises `ValueError` if it is damaged."""
    rest = memoryview(frames).cast("B")
    while len(rest):
        if len(rest) < _FRAME.size:
            raise ValueError("a frame is cut short")
        size, unpacked, crc = _FRAME.unpack_from(rest)
        body, rest = rest[_FRAME.size : _FRAME.size + size], rest[_FRAME.size + size :]
        if len(body) != size or zlib.crc32(body) != crc:
            raise ValueError("a frame is damaged")
        content = pa.decompress(body, unpacked, "zstd", asbytes=True)
        at = content.index(b"\n") + 1
        id, commitment_from, summary, layout = json.loads(content[:at])
        columns: dict[str, dict[str, Any]] = {}
        for table, name, dtype, rows in layout:
            array = columns.setdefault(table, {})[name] = np.frombuffer(content, dtype, rows, at)
            at += array.nbytes
        yield (id, commitment_from), Solution(summary, columns)
