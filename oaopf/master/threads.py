"""HiGHS fixes its number of threads at its first run, and refuses any later run that differs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import highspy

from oaopf.master.lp import ensure


@contextmanager
def one_highs_thread() -> Iterator[None]:
    """Let the master run on one thread, and leave HiGHS as the calling program had it."""
    before = highspy.Highs.getThreadSchedulerNumThreads()
    if before != 1:
        highspy.Highs.resetThreadScheduler(True)
    try:
        yield
    finally:
        if before != 1:
            highspy.Highs.resetThreadScheduler(True)
        if before > 1:
            highs = highspy.Highs()
            ensure(highs.setOptionValue("output_flag", False))
            ensure(highs.setOptionValue("threads", before))
            ensure(highs.run())
