"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import io
import os
import re
import stat
from itertools import islice
from pathlib import Path

from oaopf.errors import InputError, did_you_mean

MAX_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp949", "cp932", "gb18030", "big5", "cp1251", "cp1252", "cp1253")


def check_file(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> None:
    """Refuse anything but a plain file of at most `limit` bytes."""
    path = Path(path)
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{_near_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path}: is {kind}, not a file")
    if status.st_size > limit:
        raise InputError(
            f"{path}: {status.st_size / 2**20:,.0f} MiB is over the limit of {limit / 2**20:g} MiB"
        )


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    check_file(path, limit)
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from None


def read_text(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    limit: int = MAX_BYTES,
    notices: list[str] | None = None,
) -> str:
    """A file's text, with plain line ends. A guessed code page is reported in `notices`.

    A byte-order mark outranks `encoding`, which is for files that do not say what they are.
    """
    data = read_bytes(path, limit)
    encoding = _marked(data) or encoding or _utf16_without_mark(data)
    if encoding is None:
        if b"\0" in data.rstrip(b"\0"):
            raise InputError(f"{path}: is {_binary_kind(data)}")
        encoding = "utf-8"
        if not _fits(data, encoding):
            data, guess = _as_utf8(data)
            if notices is not None:
                notices.append(
                    f"{Path(path).name} is not valid UTF-8 and was read as {guess}; "
                    "if names look wrong, save it as UTF-8"
                )
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: is not valid {encoding.removesuffix('-sig')}; "
            "save the file as UTF-8"
        ) from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\0\x1a")  # DOS programs end a file with Ctrl-Z


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _utf16_without_mark(data: bytes) -> str | None:
    """In UTF-16, every ASCII character has a zero byte, and always on the same side."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _as_utf8(data: bytes) -> tuple[bytes, str]:
    """The data as UTF-8, and what it is taken to have been."""
    text = data.decode("utf-8", "replace")
    bad = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - bad >= bad and not _is_korean(data):
        return text.encode(), "UTF-8 with stray bytes"
    encoding = _code_page(data)
    return data.decode(encoding).encode(), encoding


def _sample(data: bytes) -> tuple[bytes, int]:
    """The first lines that are not ASCII, and how many of their bytes are not."""
    lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = b"".join(islice(lines, 500))[:100_000]
    return sample, len(re.findall(rb"[\x80-\xff]", sample))


def _is_korean(data: bytes) -> bool:
    sample, high = _sample(data)
    hangul = 2 * len(re.findall(rb"[\xb0-\xc8][\xa1-\xfe]", sample))
    return hangul >= 0.75 * high and _fits(data, "cp949")


def _code_page(data: bytes) -> str:
    """The likeliest code page. Digits and punctuation are the same in all, so only names differ.

    Korean and Western text have plain signs; statistics, which need more text, judge the rest.
    """
    if _is_korean(data):
        return "cp949"
    sample, high = _sample(data)
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?){3,}", sample)))
    if in_runs > high / 2:
        from charset_normalizer import from_bytes

        for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES)):
            if _fits(data, match.encoding):
                return str(match.encoding)
    return "cp1252" if _fits(data, "cp1252") else "latin-1"


def _binary_kind(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "a workbook or an archive, not text; save the sheet as CSV, or unpack it"
    if data.startswith(b"\x1f\x8b"):
        return "compressed with gzip; unpack it first"
    return "not a text file"


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _near_file(path: Path) -> str:
    try:
        names = [entry.name for entry in path.parent.iterdir() if entry.is_file()]
    except OSError:
        return ""
    hint = did_you_mean(path.name, names)
    return f"; {hint}" if hint.startswith("did you mean") else ""
