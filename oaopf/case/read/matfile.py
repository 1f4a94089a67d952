"""MATLAB's binary files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

from __future__ import annotations

import io
import math
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from oaopf.case.read.mpc import MAX_DEPTH, find_struct, tables_from
from oaopf.case.read.tables import Tables
from oaopf.errors import InputError
from oaopf.text.decode import MAX_BYTES, read_bytes

_HEADER = 128
_ARRAY, _COMPRESSED = 14, 15  # types of element
_TYPES = {*range(1, 8), 9, 12, 13, _ARRAY, 16, 17, 18}
_CHAR, _SPARSE, _FUNCTION = 4, 5, 16  # classes of array; those of numbers lie between the last two
_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_mat(path: Path) -> Tables:
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(action="error"):  # SciPy only warns of a damaged variable
            variables = _Hdf5().read(data) if data[512:520] == _HDF5 else _read_v7(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # the two libraries raise nearly every kind for a damaged file
        raise InputError(f"{path}: is damaged or cut short ({error})") from None
    return tables_from(str(path), find_struct(str(path), variables)[1], lines={})


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"is nested over the limit of {MAX_DEPTH} levels")


def _too_large() -> InputError:
    return InputError(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")


def _read_v7(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER])
    if order is None:
        raise InputError("is not a MATLAB .mat file; in Octave, save with the option -v7")
    unpacked = _unpacked(data, order)
    _check_arrays(_elements(memoryview(unpacked)[_HEADER:], order), order)
    loaded = loadmat(io.BytesIO(unpacked))
    return {name: _from_scipy(value) for name, value in loaded.items() if name[:1] != "_"}


def _unpacked(data: bytes, order: str) -> bytes:
    """The same file with no variable compressed, if that is within the size limit."""
    parts, at, left = [data[:_HEADER]], _HEADER, MAX_BYTES
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        part = data[at : at + 8 + size]
        if len(part) < 8 + size:
            raise InputError("is cut short")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            part = stream.decompress(part[8:], left + 1)
            if not stream.eof and len(part) <= left:  # only at its end is the checksum tested
                raise InputError("is cut short")
        left -= len(part)
        if left < 0:
            raise _too_large()
        parts.append(part)
        at += 8 + size
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """The type and the data of each element."""
    elements, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element, whose data is in its tag
            kind, size = kind & 0xFFFF, 0
        if kind not in _TYPES or at + 8 + size > len(data):
            raise ValueError("an element has a bad tag")
        elements.append((kind, data[at + 8 : at + 8 + size]))
        at += 8 + size + -size % 8
    return elements


def _check_arrays(elements: list[tuple[int, memoryview]], order: str, depth: int = 0) -> None:
    """SciPy's reader trusts the tags and sizes in the file, and crashes the process on bad ones."""
    _check_depth(depth)
    for data in (data for kind, data in elements if kind == _ARRAY and data):
        parts = _elements(data, order)
        flags, _ = struct.unpack(order + "II", parts[0][1])
        kind, is_complex = flags & 0xFF, bool(flags & 0x800)
        if kind < _FUNCTION:
            shape = np.frombuffer(parts[1][1], order + "i4")
            size = 0 if kind == _SPARSE else shape.clip(min=1).prod(dtype=float)
            if len(shape) < 2 or shape.min() < 0 or size > len(data) + 10_000:
                raise ValueError("a size does not match its data")
        flat = [part for part, _ in parts if part != _ARRAY]
        expected = (6 if kind == _SPARSE else 4) + is_complex
        if _CHAR <= kind < _FUNCTION and not len(flat) == len(parts) == expected:
            raise ValueError("an array has the wrong parts")
        _check_arrays(parts, order, depth + 1)


def _from_scipy(value: Any) -> Any:
    if hasattr(value, "nnz"):  # sparse, as user constraints are
        return None if min(value.shape) else np.zeros((0, 0))
    if not isinstance(value, np.ndarray) or value.ndim > 2:
        return None
    if value.dtype.names and value.size == 1:
        return {name: _from_scipy(value[name].item()) for name in value.dtype.names}
    if value.dtype.kind == "U":
        return _text(value.ravel().tolist())
    if value.dtype.kind == "O" and value.ndim == 2:
        return [[_from_scipy(cell) for cell in row] for row in value]
    return value.astype(float) if value.dtype.kind in "biuf" and value.ndim == 2 else None


def _text(rows: list[str]) -> str | list[list[str]]:
    return [[row] for row in rows] if len(rows) > 1 else "".join(rows)


def _bytes(dataset: Any) -> int:
    """In memory, where even an empty row takes room."""
    return math.prod(max(n, 1) for n in dataset.shape) * max(dataset.dtype.itemsize, 8)


class _Hdf5:
    """MATLAB stores arrays transposed, text as UTF-16 and cells as references."""

    def __init__(self) -> None:
        self._left = MAX_BYTES

    def read(self, data: bytes) -> dict[str, Any]:
        import h5py

        self._h5py = h5py
        with h5py.File(io.BytesIO(data), "r") as self._file:
            return self._value(self._file, 0)

    def _value(self, node: Any, depth: int) -> Any:
        _check_depth(depth)
        is_group = isinstance(node, self._h5py.Group)
        self._left -= 1000 + (0 if is_group else _bytes(node))
        if self._left < 0:
            raise _too_large()
        if not is_group:
            return self._array(node, depth)
        if "MATLAB_sparse" in node.attrs:
            return None if node.attrs["MATLAB_sparse"] else np.zeros((0, 0))
        names = [name for name in node if not name.startswith("#")]
        if not all(isinstance(node.get(n, getlink=True), self._h5py.HardLink) for n in names):
            raise InputError("holds links, which MATLAB does not write")
        return {name: self._value(node[name], depth + 1) for name in names}

    def _array(self, node: Any, depth: int) -> Any:
        if node.external or node.is_virtual:
            raise InputError("keeps data in other files, which MATLAB does not do")
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if node.attrs.get("MATLAB_empty", 0):
            return {"char": "", "cell": []}.get(kind, np.zeros((0, 0)))
        if node.ndim > 2 or "MATLAB_object_decode" in node.attrs:
            return None
        values = np.atleast_2d(node[()]).T
        if kind == "char":
            return _text([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
        if kind == "cell":
            return [[self._value(self._file[cell], depth + 1) for cell in row] for row in values]
        return values.astype(float) if values.dtype.kind in "biuf" else None
