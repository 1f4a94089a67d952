"""Real cases, and small changes to any case."""

from functools import cache
from pathlib import Path

from oaopf import read_case
from tests.support.grids import edit

CASES = Path(__file__).parents[2] / "cases"


@cache
def pglib(name, load=1.0):
    return scaled(read_case(f"pglib:{name}"), load)


def scaled(case, load):
    return edit(case, "buses", pd_mw=case.buses.pd_mw * load, qd_mvar=case.buses.qd_mvar * load)


def nudged(case, table, column, row, by):
    return edit(case, table, row, **{column: getattr(getattr(case, table), column)[row] + by})
