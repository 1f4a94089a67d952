"""The two processes without which a Ray node is dead. Ray itself takes a minute to miss one."""

from __future__ import annotations

import contextlib

import psutil

_NAMES = {"raylet": "raylet", "gcs_server": "head"}


class Daemons:
    """Those that this process has started."""

    def __init__(self) -> None:
        self._running = {}
        for child in psutil.Process().children():
            with contextlib.suppress(psutil.Error):
                if name := _NAMES.get(child.name().removesuffix(".exe")):
                    self._running[name] = child

    def fault(self) -> str | None:
        for name, process in self._running.items():
            with contextlib.suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    continue
            return f"its {name} process was killed or has crashed"
        return None
