"""Solving a study's scenarios, in this process or on Ray, into a result folder.

The names load on first use, so that the process which only talks to Ray starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.execution.run import run_here, run_on_ray
    from runner.execution.work import Limits

__all__ = ["Limits", "run_here", "run_on_ray"]

_HOME = {"Limits": "work", "run_here": "run", "run_on_ray": "run"}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'runner.execution' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
