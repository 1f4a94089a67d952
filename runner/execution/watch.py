"""Saying when a run waits, has fewer nodes or workers than it asked for, or hears nothing."""

from __future__ import annotations

import logging

from runner.execution.messages import Census

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 30.0  # before a lack is worth a notice
LOST_SECONDS = 180.0  # of silence. Ray gives a head 60 s to come back, and then says more itself


class Watch:
    """Each lack is told once it has lasted a while, and again only if it changes or comes back."""

    def __init__(self, asked: int | None, now: float) -> None:
        self._asked, self._heard = asked, now
        self._census: Census | None = None
        self._since: dict[str, float] = {}
        self._told: set[str] = set()

    def hear(self, census: Census, now: float) -> None:
        if self._census is not None and (left := self._census.nodes - census.nodes) > 0:
            log.warning("the cluster has lost %s, and now has %s", _of(left, "node"), _size(census))
        self._census, self._heard = census, now

    def look(self, workers: int, unfinished: int, now: float) -> None:
        """Raises OSError when Ray has been silent for too long."""
        if now - self._heard > LOST_SECONDS:
            raise OSError(f"lost Ray: it has not answered for {LOST_SECONDS:.0f} s")
        if now - self._heard > PATIENCE_SECONDS / 2:
            silence = "Ray is not answering: its head may be down or overloaded"
            self._since = {silence: self._heard}
        else:
            lacks = self._lacks(workers, unfinished)
            self._since = {lack: self._since.get(lack, now) for lack in lacks}
        self._told &= self._since.keys()
        for lack, since in self._since.items():
            if now - since >= PATIENCE_SECONDS and lack not in self._told:
                self._told.add(lack)
                log.warning("%s", lack)

    def _lacks(self, workers: int, unfinished: int) -> list[str]:
        if (census := self._census) is None:
            return []
        lacks = []
        if census.nodes < census.nodes_expected:
            lacks.append(
                f"the cluster has only {census.nodes} of its {census.nodes_expected} nodes"
            )
        has = f"Ray has {_size(census)}"
        if workers < census.cpus:
            has += ", but other work holds them or workers are slow to start"
        if not workers:
            lacks.append(f"waiting for workers: {has}")
        elif self._asked is not None and workers < min(self._asked, unfinished):
            lacks.append(f"running on {workers} of the {self._asked} workers asked for: {has}")
        return lacks


def _size(census: Census) -> str:
    return f"{_of(census.cpus, 'CPU')} on {_of(census.nodes, 'node')}"


def _of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
