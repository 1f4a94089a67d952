"""The HTML report: one file, which needs no network."""

from runner.reporting.build import figures, report

__all__ = ["figures", "report"]
