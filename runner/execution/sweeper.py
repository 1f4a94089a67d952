"""A small process that clears up after a local Ray, however its driver ends.

After ``kill -9`` of a driver, Ray's agents linger, trying to report the death to a head that is
gone, and its temporary folder stays. This file is run as a script, and imports nothing of ours.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

_LONGEST_PATH = 35  # bytes; Ray's socket paths overflow beyond it


@contextlib.contextmanager
def swept_folder(folder: str | None = None) -> Iterator[str]:
    """A folder for a Ray. When the block or this process ends, so do that Ray and the folder."""
    if folder is None:
        folder = _short_temporary_folder()
    else:
        Path(folder).mkdir(mode=0o700)
    command = [sys.executable, "-P", __file__, str(os.getpid()), folder]
    quiet = subprocess.DEVNULL
    # In its own session, so that Ctrl-C does not reach it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as sweeper:
        try:
            yield folder
        finally:  # a fork of this process may hold the pipe open too, so say it outright
            sweeper.communicate(b"\n")


def _short_temporary_folder() -> str:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if os.name == "posix" and len(os.fsencode(parent) + b"/oaopf-12345678") > _LONGEST_PATH:
        parent = "/tmp"
    return tempfile.mkdtemp(prefix="oaopf-", dir=parent)


def _uses(process: psutil.Process, folder: str) -> bool:
    """Ray gives each of its daemons the folder, whose name is unique, in an option."""
    try:
        return any(word.startswith("--") and folder in word for word in process.cmdline())
    except psutil.Error:
        return False


def _family(driver: int, folder: str) -> set[psutil.Process]:
    found = set()
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(driver).children():
            if _uses(child, folder):
                found |= {child, *child.children(recursive=True)}
    return found


def _watch(driver: int, folder: str) -> None:
    ended = threading.Thread(target=sys.stdin.buffer.readline, daemon=True)
    ended.start()
    started = time.monotonic()
    known: set[psutil.Process] = set()
    while ended.is_alive():  # agents rename themselves, so they are noted while they have a parent
        known = {process for process in known if process.is_running()} | _family(driver, folder)
        ended.join(0.3 if time.monotonic() - started < 20 else 2)
    known |= _family(driver, folder)
    for process in known | {one for one in psutil.process_iter() if _uses(one, folder)}:
        with contextlib.suppress(psutil.Error):
            process.kill()
    time.sleep(0.1)  # for the last writes of those just killed
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # which a scheduler sends to the whole job
    _watch(int(sys.argv[1]), sys.argv[2])
