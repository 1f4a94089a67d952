"""Ctrl-C, SIGTERM and a closed terminal end any command with one status, wherever it is.

While a run writes results, `runner.execution.signals` takes these signals over.
"""

from __future__ import annotations

import _thread
import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

GRACE_SECONDS = 3.0  # for native code to return, and for the command to tidy up
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class _Stop:
    def __init__(self) -> None:
        self.asked = self.raised = False
        self.over = threading.Event()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.asked = True
        # A library that is interrupted while it loads prints a traceback, or swallows the stop.
        if not self.raised and not self.over.is_set() and not _is_importing(frame):
            self.raised = True
            raise KeyboardInterrupt

    def insist(self, signals: socket.socket, status: int) -> None:
        """In a thread, which hears of a signal even while the main one is in native code."""
        while number := signals.recv(1):
            if isinstance(signal.getsignal(number[0]), _Stop):
                deadline = time.monotonic() + GRACE_SECONDS
                while not self.over.wait(0.02):
                    if time.monotonic() > deadline:
                        os._exit(status)
                    if not self.raised:
                        _thread.interrupt_main(signal.Signals(number[0]))
                return


@contextlib.contextmanager
def stoppable(status: int) -> Iterator[None]:
    """A stop signal within the block exits with `status`. One that is ignored stays ignored."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stop = _Stop()
    heard, told = socket.socketpair()
    told.setblocking(False)
    watcher = threading.Thread(target=stop.insist, args=(heard, status), daemon=True)
    watcher.start()
    wakeup = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    before = {number: signal.getsignal(number) for number in _STOPS}
    before = {n: handler for n, handler in before.items() if handler not in (None, signal.SIG_IGN)}
    try:
        for number in before:
            signal.signal(number, stop)
        yield
    except KeyboardInterrupt:
        stop.asked = True
    finally:
        stop.over.set()
        signal.set_wakeup_fd(wakeup)
        told.shutdown(socket.SHUT_WR)
        watcher.join()
        told.close()
        heard.close()
        for number, handler in before.items():
            signal.signal(number, handler)
        if stop.asked:  # whatever a library has turned the interruption into
            sys.exit(status)


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
