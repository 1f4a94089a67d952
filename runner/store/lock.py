"""One writer a folder. Neither kind of lock outlives a killed run for long."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import socket
import sys
import tempfile
import threading
import time
import uuid
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from oaopf.errors import InputError
from runner.store.location import PRIVATE, Directory, Location

LEASE_SECONDS = 90.0


class DirectoryLock:
    """The operating system's lock on a file, which ends with its process."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._path = Path(location.path(PRIVATE), "lock")
        self._lock = FileLock(self._path)

    def acquire(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0.5)  # `is_taken` holds it for a moment
        except Timeout:
            raise InputError(_busy(self._location)) from None
        except OSError as error:
            raise InputError(
                f"cannot write in {self._location.address}: {error.strerror}"
            ) from error

    def confirm(self) -> None:
        """Raise if the lock may have been lost."""
        if not self._path.exists():
            raise OSError(f"{self._location.address} was moved or deleted during the run")

    def release(self) -> None:
        self._lock.release()

    def is_taken(self) -> bool:
        try:
            with self._lock.acquire(timeout=0):
                return False
        except Timeout:
            return True
        except OSError:  # a folder that we may only read
            return False


class Lease:
    """A claim that its owner rewrites all the time, and that lapses when it stops.

    It serves in S3, and on a file system that has no locks.
    Each claimant writes its own object and then lists them all, so of two at least one sees the
    other. Ages are taken from the server's clock alone.
    """

    FOLDER = f"{PRIVATE}/leases"

    def __init__(self, location: Location, seconds: float = LEASE_SECONDS) -> None:
        self._location = location
        self._seconds = seconds
        self._name = uuid.uuid4().hex
        self._renewed = 0.0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> None:
        try:
            self._renew()
        except OSError as error:
            raise InputError(f"cannot write in {self._location.address}: {error}") from error
        claims = self._claims()
        now = claims.pop(self._name)
        for other in (name for name, at in claims.items() if self._is_live(name, now - at)):
            self._drop(self._name)
            raise InputError(
                f"{_busy(self._location)}; if it was killed, its claim "
                f"{self._location.shown(f'{self.FOLDER}/{other}')} lapses within "
                f"{self._seconds:.0f} s"
            )
        for name in claims:
            self._drop(name)
        self._renewer.start()

    def confirm(self) -> None:
        if self._has_lapsed():
            raise OSError(
                f"{self._location.address} was out of reach for too long, and another run may have "
                "taken it over"
            )

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        self._drop(self._name)

    def is_taken(self) -> bool:
        return any(self._is_live(name, time.time() - at) for name, at in self._claims().items())

    def _has_lapsed(self) -> bool:
        return time.time() - self._renewed > self._seconds * 2 / 3  # the rest is for a last write

    def _renew(self) -> None:
        began = time.time()
        owner = {"machine": _machine(), "pid": os.getpid()}
        self._location.write({f"{self.FOLDER}/{self._name}": json.dumps(owner).encode()})
        self._renewed = began

    def _keep_renewing(self) -> None:
        while not self._released.wait(self._seconds / 9) and not self._has_lapsed():
            with contextlib.suppress(OSError):
                self._renew()

    def _claims(self) -> dict[str, float]:
        entries = self._location.entries(self.FOLDER)
        return {info.base_name: info.mtime.timestamp() for info in entries if info.is_file}

    def _is_live(self, name: str, age: float) -> bool:
        if age > self._seconds:
            return False
        try:
            owner: dict[str, Any] = json.loads(
                self._location.read(f"{self.FOLDER}/{name}").to_pybytes()
            )
        except FileNotFoundError:
            return False
        return owner["machine"] != _machine() or psutil.pid_exists(owner["pid"])

    def _drop(self, name: str) -> None:
        with contextlib.suppress(OSError):
            self._location.delete(f"{self.FOLDER}/{name}")


def lock_for(location: Location) -> DirectoryLock | Lease:
    has_locks = isinstance(location, Directory) and _has_flock(Path(location.path(PRIVATE)))
    return DirectoryLock(location) if has_locks else Lease(location)


def _has_flock(folder: Path) -> bool:
    """Lustre and NFS are often mounted without it. A lock file would then outlive a killed run."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        existing = next(path for path in (folder, *folder.parents) if path.is_dir())
        with tempfile.TemporaryFile(dir=existing) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


def _machine() -> str:
    """Equal for two processes only if each can see whether the other lives."""
    namespace = Path("/proc/self/ns/pid")
    inode = namespace.stat().st_ino if namespace.exists() else 0
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {inode}"


def _busy(location: Location) -> str:
    return f"another run is writing to {location.address}: wait for it to end, or stop it"
