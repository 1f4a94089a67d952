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


def named_valley(folder, off=(5, 6)):
    """The valley with named units, of which 5 is solar and 6 a battery. Both cost nothing."""
    lines = VALLEY.read_text().splitlines(keepends=True)
    first = lines.index("mpc.gen = [\n")
    for unit in off:
        lines[first + unit] = lines[first + unit].replace("\t100\t1\t", "\t100\t0\t")
    text = "".join(lines).replace("90\t30;", "90\t0;").replace("60\t20;", "60\t0;")
    text = text.replace("0.060\t58\t400", "0\t0\t0").replace("0.100\t85\t200", "0\t0\t0")
    text = text.replace("'gas'; 'oil'}", "'solar'; 'storage'}")
    text += "mpc.gen_name = {'1_HY'; '2_ST_1'; '2_ST_2'; '6_CC'; '5_PV'; '7_[B]'};\n"
    text += "mpc.gentype = {'HY'; 'ST'; 'ST'; 'CC'; 'PV'; 'BA'};\n"
    return write(folder, "named.m", text)


def with_tables(folder, case=VALLEY, sections=None, **keys):
    """A study whose [grid] keys may be the text of their tables, or lists of such texts."""

    def saved(name, value):
        if isinstance(value, list):
            return [saved(f"{name}{at}", one) for at, one in enumerate(value, 1)]
        is_table = isinstance(value, str) and "\n" in value
        return write(folder, f"{name}.csv", value) if is_table else value

    axes = {key: saved(key, value) for key, value in keys.items()}
    return study(case=case, grid=axes, **sections or {})


def notice(study, words):
    """The one notice that holds these words."""
    (found,) = [text for text in study.notices if words in text]
    return found
