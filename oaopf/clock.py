"""The time limit of one solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class OutOfTime(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._start = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    @contextmanager
    def shortened(self, share: float) -> Iterator[None]:
        """Allow only this share of the time that is left."""
        limit = self.limit
        self.limit -= (1 - share) * self.left
        try:
            yield
        finally:
            self.limit = limit

    @contextmanager
    def unlimited(self) -> Iterator[None]:
        limit, self.limit = self.limit, float("inf")
        try:
            yield
        finally:
            self.limit = limit

    def check(self) -> None:
        if self.left <= 0:
            raise OutOfTime
