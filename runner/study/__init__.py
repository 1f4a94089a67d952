"""From a study file and flags to scenarios, and the case and settings of each."""

from runner.study.archive import study_from_bytes, study_to_bytes
from runner.study.load import load_study
from runner.study.model import BASE, Axis, Coordinates, Pair, Project, Scenario, Study

__all__ = [
    "BASE",
    "Axis",
    "Coordinates",
    "Pair",
    "Project",
    "Scenario",
    "Study",
    "load_study",
    "study_from_bytes",
    "study_to_bytes",
]
