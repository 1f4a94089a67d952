"""Solving a study's scenarios, in this process or on Ray, into a result folder."""

from runner.execution.run import run_here, run_on_ray
from runner.execution.work import Limits

__all__ = ["Limits", "run_here", "run_on_ray"]
