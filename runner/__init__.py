"""Studies: many scenarios on Ray, stored as Parquet, and their analyses.

The names in ``__all__`` are the public API. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.analysis import energy, expansion, lmp, portfolio, uplift
    from runner.api import plan, run, solve, verify
    from runner.reporting import figures, report
    from runner.screening import screen
    from runner.snapshot import export
    from runner.store import Results, open_results

__all__ = [
    "Results",
    "energy",
    "expansion",
    "export",
    "figures",
    "lmp",
    "open_results",
    "plan",
    "portfolio",
    "report",
    "run",
    "screen",
    "solve",
    "uplift",
    "verify",
]

_HOME = {
    **dict.fromkeys(("energy", "expansion", "lmp", "portfolio", "uplift"), "runner.analysis"),
    **dict.fromkeys(("plan", "run", "solve", "verify"), "runner.api"),
    **dict.fromkeys(("Results", "open_results"), "runner.store"),
    **dict.fromkeys(("figures", "report"), "runner.reporting"),
    "export": "runner.snapshot",
    "screen": "runner.screening",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
