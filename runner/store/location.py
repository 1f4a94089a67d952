"""Where a result folder lies: a directory, or a prefix in S3. Files appear whole or not at all."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from oaopf.errors import InputError, check_type

Address = str | os.PathLike[str]
Content = Any  # bytes or another buffer, or a list of them to write end to end
PRIVATE = "_oaopf"  # all that is not a table; a leading underscore hides it from Parquet readers

S3_PATIENCE_SECONDS = 45.0  # less than a lease lasts without renewal

# The errors that are worth waiting out. A refusal, or a missing key, is not.
_PASSING = re.compile(
    "AWS Error (NETWORK_CONNECTION|INTERNAL_FAILURE|SERVICE_UNAVAILABLE|SLOW_DOWN|THROTTLING"
    r"|REQUEST_TIMEOUT|UNKNOWN \(HTTP status (5\d\d|429))"
)
_Answer = TypeVar("_Answer")

log = logging.getLogger(__name__)


@dataclass(unsafe_hash=True)
class Location:
    """Files by their paths under one root. Each path uses forward slashes."""

    filesystem: fs.FileSystem = field(compare=False)
    root: str
    address: str  # as the user gave it

    def __post_init__(self) -> None:
        self.root = self.root.rstrip("/")

    def path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root or "/"

    def shown(self, name: str) -> str:
        return f"{self.address.rstrip('/')}/{name}"

    def kind(self, name: str = "") -> fs.FileType:
        return self.filesystem.get_file_info(self.path(name)).type

    def entries(self, folder: str = "", recursive: bool = False) -> list[fs.FileInfo]:
        selector = fs.FileSelector(self.path(folder), allow_not_found=True, recursive=recursive)
        return self.filesystem.get_file_info(selector)

    def files(self, folder: str) -> list[str]:
        """The files anywhere under a folder, relative to it, but for those that readers skip."""
        start = len(self.path(folder)) + 1
        names = (info.path[start:] for info in self.entries(folder, True) if info.is_file)
        return sorted(n for n in names if not any(p[0] in "._" for p in n.split("/")))

    def read(self, name: str) -> pa.Buffer:
        with self.filesystem.open_input_file(self.path(name)) as file:
            return file.read_buffer()

    def footer(self, name: str) -> pq.FileMetaData:
        with self.filesystem.open_input_file(self.path(name)) as file:
            return pq.read_metadata(file)

    def write(self, files: Mapping[str, Content]) -> None:
        """Make the files appear, or replace them, in the order given."""
        for name, content in files.items():
            with self.filesystem.open_output_stream(self.path(name), compression=None) as stream:
                for part in _parts(content):
                    stream.write(part)

    def delete(self, name: str) -> None:
        self.filesystem.delete_file(self.path(name))

    def clear_staging(self) -> None:
        """Remove what an interrupted `write` left. Only for the holder of the lock."""


class Directory(Location):
    def write(self, files: Mapping[str, Content]) -> None:
        staging = Path(self.path(PRIVATE), "staging")
        moves = {staging / uuid.uuid4().hex: Path(self.path(name)) for name in files}
        try:
            staging.mkdir(parents=True, exist_ok=True)
            for (staged, final), content in zip(moves.items(), files.values(), strict=True):
                with staged.open("wb") as file:
                    file.writelines(_parts(content))
                    file.flush()
                    os.fsync(file.fileno())
                final.parent.mkdir(parents=True, exist_ok=True)
            for staged, final in moves.items():
                staged.replace(final)
                _sync(final.parent)
        except OSError as error:
            for staged in moves:
                with contextlib.suppress(OSError):
                    staged.unlink()
            raise OSError(f"cannot write in {self.address}: {error.strerror}") from error

    def clear_staging(self) -> None:
        shutil.rmtree(Path(self.path(PRIVATE), "staging"), ignore_errors=True)


class Bucket(Location):
    """S3 fails now and then for some seconds. Each request can safely be made again."""

    def kind(self, name: str = "") -> fs.FileType:
        return self._patiently(super().kind, name)

    def entries(self, folder: str = "", recursive: bool = False) -> list[fs.FileInfo]:
        return self._patiently(super().entries, folder, recursive)

    def read(self, name: str) -> pa.Buffer:
        return self._patiently(super().read, name)

    def footer(self, name: str) -> pq.FileMetaData:
        return self._patiently(super().footer, name)

    def write(self, files: Mapping[str, Content]) -> None:
        for name, content in files.items():
            self._patiently(super().write, {name: content})

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):  # an attempt that seemed to fail had worked
            self._patiently(super().delete, name)

    def _patiently(self, request: Callable[..., _Answer], *arguments: object) -> _Answer:
        give_up_at, pause = time.monotonic() + S3_PATIENCE_SECONDS, 0.25
        while True:
            try:
                return request(*arguments)
            except OSError as error:
                if not _PASSING.search(str(error)) or time.monotonic() + pause > give_up_at:
                    raise
                if pause == 0.25:
                    log.warning("%s does not answer, and is being tried again", self.address)
                time.sleep(pause)
                pause = min(2 * pause, 4.0)


def find_location(address: Address) -> Location:
    address = os.fspath(check_type("a result folder", address, str | os.PathLike, "a path"))
    if address.lower().startswith("s3://"):
        return _bucket(address)
    if "://" in address:
        raise InputError(f"{address}: a result folder is a path or an s3:// address")
    if not address.strip():
        raise InputError("the name of the result folder is empty")
    return Directory(fs.LocalFileSystem(), Path(address).expanduser().resolve().as_posix(), address)


def is_damage(error: Exception) -> bool:
    """Arrow raises `OSError` for a file that makes no sense, as well as for one out of reach."""
    return not isinstance(error, OSError) or not (error.errno or "AWS Error" in str(error))


def _bucket(address: str) -> Location:
    """Keys, region and endpoint come from the usual AWS variables and files."""
    root = address[len("s3://") :].strip("/")
    bucket = root.split("/")[0]
    if not bucket or "?" in root or "@" in bucket:
        raise InputError(
            "an S3 address is s3://BUCKET/FOLDER alone; keys and endpoint go in "
            "AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL"
        )
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    try:
        if endpoint:
            scheme = urlsplit(endpoint).scheme if "://" in endpoint else "https"
            filesystem = fs.S3FileSystem(
                endpoint_override=endpoint.split("://")[-1].rstrip("/"),
                scheme=scheme,
                region=region or "us-east-1",
            )
        else:
            filesystem = fs.S3FileSystem(region=region or fs.resolve_s3_region(bucket))
        found = filesystem.get_file_info(bucket).type
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{address}: cannot reach the bucket: {error}") from error
    if found == fs.FileType.NotFound:
        raise InputError(f"{address}: there is no bucket '{bucket}'")
    return Bucket(filesystem, root, address)


def _parts(content: Content) -> list[Content]:
    return content if isinstance(content, list) else [content]


def _sync(folder: Path) -> None:
    """Keep a rename through a power cut, where the system offers that."""
    try:
        handle = os.open(folder, os.O_RDONLY)
    except OSError:
        return
    try:
        os.fsync(handle)
    except OSError:
        pass
    finally:
        os.close(handle)
