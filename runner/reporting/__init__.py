"""The HTML report: one file, which needs no network."""

from runner.reporting.build import report

__all__ = ["report"]
