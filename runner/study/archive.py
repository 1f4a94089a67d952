"""A whole study as bytes: an .npz file with one JSON document and the arrays that it points into.

It holds the classes that are marked as `oaopf.stored` describes.
"""

from __future__ import annotations

import hashlib
import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oaopf.case import data
from oaopf.errors import InputError
from oaopf.stored import CLASSES, stored_name
from runner.study import model

FORMAT = 1

_POOLS = {"f": "<f8", "i": "<i8", "b": "?"}


def study_to_bytes(study: model.Study) -> bytes:
    """All of the study, such that reading it back needs none of the files that it came from."""
    writer, study = _Writer(), replace(study, is_saved=False)
    document = json.dumps({"format": FORMAT, "study": writer.encode(study)}, allow_nan=False)
    arrays: dict[str, Any] = {
        kind: np.concatenate([np.zeros(0, dtype), *writer.pools[kind]], dtype=dtype)
        for kind, dtype in _POOLS.items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, json=np.frombuffer(document.encode(), dtype=np.uint8), **arrays)
    return buffer.getvalue()


def study_from_bytes(saved: bytes, where: str = "the saved study") -> model.Study:
    try:
        with np.load(io.BytesIO(saved), allow_pickle=False) as archive:
            document = json.loads(archive["json"].tobytes())
            if document["format"] == FORMAT:
                study = _decode(document["study"], {kind: archive[kind] for kind in _POOLS})
                return replace(study, is_saved=True)
    except (ValueError, LookupError, TypeError, OSError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{where} is damaged, or is from a later release of oaopf") from None
    raise InputError(f"{where} has format {document['format']}: upgrade oaopf to read it")


class _Writer:
    """Arrays go end to end into one pool a type, as a year of hours has thousands of them."""

    def __init__(self) -> None:
        self.pools: dict[str, list[NDArray[Any]]] = {kind: [] for kind in _POOLS}
        self._ends = dict.fromkeys(_POOLS, 0)
        self._written: dict[bytes, Any] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, tuple | list):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        given = {field.name: self.encode(getattr(value, field.name)) for field in fields(value)}
        return {stored_name(value): given}

    def _array(self, array: NDArray[Any]) -> Any:
        kind = array.dtype.kind
        if kind == "U":
            return {"texts": array.tolist()}
        content = hashlib.sha256(f"{array.dtype}{array.shape}".encode() + array.tobytes()).digest()
        if content not in self._written:
            self._written[content] = {"array": [kind, self._ends[kind], array.shape]}
            self.pools[kind].append(array.ravel())
            self._ends[kind] += array.size
        return self._written[content]


def _decode(value: Any, pools: dict[str, NDArray[Any]]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, pools) for item in value)
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "float":
        return float(content)
    if tag == "texts":
        return np.array(content, dtype=str)
    if tag == "array":
        kind, start, shape = content
        return pools[kind][start : start + math.prod(shape)].reshape(shape)
    given = {key: _decode(item, pools) for key, item in content.items()}
    if tag == "dict":
        return given
    if issubclass(CLASSES[tag], data.Table):
        return CLASSES[tag].of(len(next(iter(given.values()))), **given)
    return CLASSES[tag](**given)
