"""What Ray prints: the autoscaler's messages become notices, and the rest is logged."""

from __future__ import annotations

import logging
import re
import threading
from collections import deque
from typing import IO

log = logging.getLogger(__name__)

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_AUTOSCALER = re.compile(r"\(autoscaler[^)]*\) (.+)|(?:\(raylet\) )?(The autoscaler failed.*)")
# A run asks for more workers than there is room for on purpose, so that warning is no news.
_ROUTINE = ("Tip: use `ray status`", "cannot be scheduled right now")
_NATIVE_FAULT = re.compile(r"\[[^]]* [CEF] \d+ \d+\] (?:\(\w+\) )?\S+:\d+: +(.+)")


class RayOutput:
    """Reads a stream to its end, in a thread."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._fault = self._last = ""
        self._recent: deque[str] = deque(maxlen=20)
        self._thread = threading.Thread(target=self._read, args=(stream,), daemon=True)
        self._thread.start()

    def last_words(self) -> str:
        """The best clue to why the process that printed them has ended."""
        self._thread.join(1)
        return (self._fault or self._last)[:300]

    def _read(self, stream: IO[bytes]) -> None:
        with stream:
            for raw in stream:
                if line := _COLOUR.sub("", raw.decode(errors="replace")).strip():
                    self._take(line)

    def _take(self, line: str) -> None:
        if fault := _NATIVE_FAULT.match(line):
            self._fault = fault[1]
        if not line.startswith("("):  # which marks another process's line
            self._last = line
        found = _AUTOSCALER.match(line)
        news = found[1] or found[2] if found else None
        if news is None or news in self._recent or any(words in news for words in _ROUTINE):
            log.info("Ray: %s", line)
        else:
            self._recent.append(news)
            log.warning("autoscaler: %s", news)
