"""Studies: many scenarios on Ray, stored as Parquet, and their analyses.

The names in ``__all__`` are the public API. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.analysis import expansion, lmp, uplift
    from runner.api import plan, run, solve, verify
    from runner.reporting import report
    from runner.screening import screen
    from runner.store import Results, open_results

__all__ = [
    "Results",
    "expansion",
    "lmp",
    "open_results",
    "plan",
    "report",
    "run",
    "screen",
    "solve",
    "uplift",
    "verify",
]

_HOME = {
    **dict.fromkeys(("expansion", "lmp", "uplift"), "runner.analysis"),
    **dict.fromkeys(("plan", "run", "solve", "verify"), "runner.api"),
    **dict.fromkeys(("Results", "open_results"), "runner.store"),
    "report": "runner.reporting",
    "screen": "runner.screening",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
