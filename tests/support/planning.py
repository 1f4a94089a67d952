"""The valley grid, edited through public names, and its cost apart from any study."""

from functools import partial

import pandas as pd

import oaopf
from runner.execution import run_here
from runner.rounds import run_in_rounds
from runner.study import load_study
from tests.support.study import VALLEY

CASE = oaopf.read_case(VALLEY)


def run(folder, case=CASE, **sections):
    run_in_rounds(load_study({"case": case, **sections}), partial(run_here, out=folder))
    return folder


def added(case, table, index=None, **row):
    frame = case.table(table)
    index = [index or len(frame) + 1]
    return case.with_table(table, pd.concat([frame, pd.DataFrame(row, index=index)]))


def at_load(case, factor):
    buses = case.table("buses")
    buses[["pd_mw", "qd_mvar"]] *= factor
    return case.with_table("buses", buses)


def cost(case, load=1.0):
    solution = oaopf.solve(at_load(case, load))
    assert solution.status == "converged"
    return solution.cost


def with_circuit(case, row=4):
    return added(case, "branches", **case.table("branches").loc[row])
