"""How a method keeps time and reports, from inside its own process."""

from __future__ import annotations

import json
import signal
import time
from pathlib import Path
from typing import Any

GAP = 1e-3


def killed_at(cap: float) -> float:
    """Methods stop themselves at the cap. An alarm ends one that is stuck in native code."""
    return 1.15 * cap + 5


def wants_another(times: list[float]) -> bool:
    """A solve of under 3 s is timed three times."""
    return not times or (len(times) < 3 and times[0] < 3)


class Clock:
    """Each report goes to a file at once, so that it outlives the process."""

    def __init__(self, cap: float, reports: Path) -> None:
        self.cap, self.reports = cap, reports
        self.began = time.perf_counter()
        self.points: list[tuple[float, float]] = []

    def start(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, killed_at(self.cap))
        self.began = time.perf_counter()

    def stop(self) -> float:
        signal.setitimer(signal.ITIMER_REAL, 0)
        return time.perf_counter() - self.began

    def expired(self) -> bool:
        return time.perf_counter() - self.began >= self.cap

    def tell(self, **facts: Any) -> None:
        with self.reports.open("a") as file:
            print(json.dumps(facts), file=file)

    def found(self, cost: float) -> None:
        """A better point, and when it came."""
        self.points.append((time.perf_counter() - self.began, cost))
        self.tell(cost=cost, points=self.points)

    def improve(self, dispatch: Any) -> None:
        if dispatch is not None:
            self.found(dispatch.cost)

    def finish(self, **facts: Any) -> None:
        self.tell(**{"seconds": self.stop(), "capped": False} | facts)
