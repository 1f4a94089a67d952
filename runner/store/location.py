"""Where a result folder lies: a directory, or a prefix in S3. Files appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

import pyarrow as pa
from pyarrow import fs

from oaopf.errors import InputError

Address = str | os.PathLike[str]
PRIVATE = "_oaopf"  # all that is not a table; a leading underscore hides it from Parquet readers


class Location:
    """Files by their paths under one root. Each path uses forward slashes."""

    def __init__(self, filesystem: fs.FileSystem, root: str, address: str) -> None:
        self.filesystem = filesystem
        self.root = root.rstrip("/")
        self.address = address  # as the user gave it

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

    def write(self, files: Mapping[str, bytes | pa.Buffer]) -> None:
        """Make the files appear, or replace them, in the order given."""
        for name, content in files.items():
            with self.filesystem.open_output_stream(self.path(name), compression=None) as stream:
                stream.write(content)

    def delete(self, name: str) -> None:
        self.filesystem.delete_file(self.path(name))

    def clear_staging(self) -> None:
        """Remove what an interrupted `write` left. Only for the holder of the lock."""


class Directory(Location):
    def write(self, files: Mapping[str, bytes | pa.Buffer]) -> None:
        staging = Path(self.path(PRIVATE), "staging")
        moves = {staging / uuid.uuid4().hex: Path(self.path(name)) for name in files}
        try:
            staging.mkdir(parents=True, exist_ok=True)
            for (staged, final), content in zip(moves.items(), files.values(), strict=True):
                with staged.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                final.parent.mkdir(parents=True, exist_ok=True)
            for staged, final in moves.items():
                staged.replace(final)
                _sync(final.parent)
        except OSError as error:
            for staged in moves:
                staged.unlink(missing_ok=True)
            raise OSError(f"cannot write in {self.address}: {error.strerror}") from error

    def clear_staging(self) -> None:
        shutil.rmtree(Path(self.path(PRIVATE), "staging"), ignore_errors=True)


def find_location(address: Address) -> Location:
    address = os.fspath(address)
    if address.lower().startswith("s3://"):
        return _bucket(address)
    if "://" in address:
        raise InputError(f"{address}: a result folder is a path or an s3:// address")
    if not address.strip():
        raise InputError("the name of the result folder is empty")
    return Directory(fs.LocalFileSystem(), Path(address).expanduser().resolve().as_posix(), address)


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
    return Location(filesystem, root, address)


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
