"""Ctrl-C, SIGTERM and a closed terminal all stop a run the same way, and never in mid-write."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
INSIST_SECONDS = 3.0  # a second signal this much later is obeyed anywhere, as a crash would be


class Interrupts:
    """Within its block, a stop signal raises KeyboardInterrupt only where that is `allowed`."""

    def __init__(self) -> None:
        self._asked: float | None = None
        self._allowed = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Interrupts:
        if threading.current_thread() is threading.main_thread():
            handlers = {number: signal.getsignal(number) for number in _STOPS}
            self._before = {n: h for n, h in handlers.items() if h is not None}
            if hasattr(signal, "SIGHUP") and handlers[signal.SIGHUP] == signal.SIG_IGN:
                del self._before[signal.SIGHUP]  # under nohup
        for number in self._before:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if isinstance(error, Exception):  # a scheduler signals Ray too, which may be heard of first
            self.check()

    def check(self) -> None:
        if self._asked is not None:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        self.check()
        self._allowed = True
        try:
            yield
        finally:
            self._allowed = False
        self.check()  # native code may have swallowed the exception

    def _handle(self, *_: object) -> None:
        self._asked = self._asked or time.monotonic()
        if self._allowed or time.monotonic() - self._asked > INSIST_SECONDS:
            raise KeyboardInterrupt
