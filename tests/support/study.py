"""Studies of the starter grid: 7 buses in 2 areas, 6 units, 9 branches, 620 MW."""

import re
import shutil
from importlib.resources import files

import pytest

from oaopf.errors import InputError
from runner.study import load_study

VALLEY = files("runner.starter") / "valley.m"


def study(**sections):
    return load_study({"case": VALLEY} | sections)


def grid(**axes):
    return study(grid=axes)


def from_text(folder, text, overrides=None, encoding="utf-8"):
    shutil.copy(VALLEY, folder)
    path = folder / "study.toml"
    path.write_bytes(text.encode(encoding))
    return load_study(path, overrides)


def write(folder, name, text, encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def ids(study):
    return [scenario.id for scenario in study]


def column(study, name):
    return [scenario.axes[name] for scenario in study]


def cases(study):
    return [study.build(scenario)[0] for scenario in study]


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))
