"""Each kind of tampering is caught. test_constraints.py does the same for each limit."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from oaopf import Settings, Solution, solve
from oaopf.schema import TABLES
from oaopf.verify import ac_mismatch, verify
from tests.support.grids import edit, random_grid

FEATURES = ["transformers", "shunts", "congestion", "piecewise_cost", "statuses", "dc_line"]
CASE = random_grid(2, [*FEATURES, "interfaces", "islands"], buses=5, units=4)
CHECKED = ("buses", "generators", "branches", "dclines", "interfaces")
both_models = pytest.mark.parametrize("model", ["ac", "relaxed"])


@cache
def sound(model="ac"):
    solution = solve(CASE, Settings(model=model))
    assert solution.status == "converged"
    return solution


def with_cell(solution, table, column, row, value):
    values = solution.columns[table][column].copy()
    values[row] = value
    return replace(
        solution, columns={**solution.columns, table: {**solution.columns[table], column: values}}
    )


def with_summary(solution, **values):
    return replace(solution, summary={**solution.summary, **values})


def said(solution, case=CASE, **settings):
    return "\n".join(map(str, verify(case, solution, **settings)))


@both_models
def test_a_sound_solution_passes_in_any_row_order(model):
    solution = sound(model)
    assert verify(CASE, solution, gap=1e-3) == []
    upturned = {
        t: {name: v[::-1] for name, v in rows.items()} for t, rows in solution.columns.items()
    }
    assert verify(CASE, replace(solution, columns=upturned)) == []


@both_models
@pytest.mark.parametrize("table", CHECKED)
def test_a_change_to_any_column_is_caught(model, table):
    solution = sound(model)
    unit = np.abs(solution.generators.q_mvar).argmax()  # only revenue_q bears lmp_q out
    row = {"generators": unit, "buses": CASE.buses.rows(CASE.generators.bus)[unit]}.get(table, 0)
    for column in TABLES[table]:
        if column.name in ("name", "fuel"):  # the study may rename a unit without solving again
            continue
        old = solution.columns[table][column.name][row]
        wrong = {
            "float": lambda old: [np.inf, *([1.0] if np.isnan(old) else [np.nan, old + 0.05])],
            "int": lambda old: [old + 1],
            "bool": lambda old: [not old],
            "str": lambda old: ["?"],
        }[column.type](old)
        for value in wrong:
            assert said(with_cell(solution, table, column.name, row, value)), (column.name, value)


@both_models
def test_a_change_to_any_sum_is_caught(model):
    solution = sound(model)
    free = {
        "voll",
        "artificial_price",
        "relaxation_bound",
        "iterations",
        "alternatives",  # like the iterations, these are counted by the folder's audit
        "seconds",
        "pricing_seconds",
    }
    free |= {"burn_mw", "burn_mvar"} if model == "ac" else set()
    for column in TABLES["scenarios"]:
        if column.type != "str" and column.name not in free:
            true = solution.summary[column.name]
            for value in [1] if true is None or np.isnan(true) else (true + 1, np.nan, None):
                assert f"scenario: {column.name} " in said(
                    with_summary(solution, **{column.name: value})
                )


@both_models
def test_power_from_nowhere_is_caught_at_its_bus(model):
    solution, bus = sound(model), CASE.buses.number[1]
    heavier = edit(CASE, "buses", 1, qd_mvar=CASE.buses.qd_mvar[1] + 0.01)
    claimed = with_cell(solution, "buses", "qd_mvar", 1, heavier.buses.qd_mvar[1])
    assert said(claimed, heavier) == f"bus {bus}: reactive balance is out by -0.01 Mvar"


@both_models
@pytest.mark.parametrize(
    ("table", "column"),
    [("branches", c) for c in ("r_pu", "x_pu", "b_pu", "tap", "shift_deg")]
    + [("buses", c) for c in ("gs_mw", "bs_mvar", "pd_mw")]
    + [("dclines", c) for c in ("loss0_mw", "loss1")],
)
def test_a_solution_of_another_grid_is_caught(model, table, column):
    other = edit(CASE, table, 0, **{column: getattr(getattr(CASE, table), column)[0] + 0.02})
    assert said(sound(model), other)


def test_units_against_their_status_are_caught():
    on = sound().generators.on.to_numpy()
    running, idle = np.argmax(on), np.argmax(~on & sound().generators.eligible.to_numpy())
    assert "may not run" in said(sound(), edit(CASE, "generators", running, available=False))
    assert "must run" in said(sound(), edit(CASE, "generators", idle, must_run=True))
    assert "must run" in said(with_summary(sound(), commit="fixed"))
    assert f"gen {idle + 1}: q_mvar" in said(with_cell(sound(), "generators", "q_mvar", idle, 1.0))


def test_angles_that_all_turn_together_are_caught():
    turned = with_cell(sound(), "buses", "va_deg", slice(None), sound().buses.va_deg + 1)
    assert {fault.check for fault in verify(CASE, turned)} == {"island"}


def test_an_island_with_no_source_has_no_voltage_and_no_price():
    dead = int(np.flatnonzero(sound().buses.bus == 104)[0])
    assert "bus 104: vm_pu" in said(with_cell(sound(), "buses", "vm_pu", dead, 1.0))
    assert "bus 104: lmp is 0" in said(with_cell(sound(), "buses", "lmp", dead, 0.0))


def test_status_must_fit_the_slack_and_the_gap():
    objective = sound().summary["objective"]
    assert "no bus has slack" in said(with_summary(sound(), status="shortfall"))
    assert "not a known one" in said(with_summary(sound(), status="optimal"))
    assert "yet a dispatch" in said(with_summary(sound(), status="failed"))
    assert "above the objective" in said(
        with_summary(sound(), lower_bound=1.01 * objective, gap=-0.01)
    )
    assert "lower_bound is nan" in said(with_summary(sound(), lower_bound=None, gap=None))
    assert "relaxation_bound is" in said(with_summary(sound(), relaxation_bound=1.01 * objective))
    wide = with_summary(sound(), lower_bound=0.9 * objective, gap=0.1)
    wide = with_cell(wide, "iterations", "lower_bound", -1, 0.9 * objective)
    assert "converged, yet the gap" in said(wide, gap=1e-3)
    assert said(with_summary(wide, status="feasible"), gap=1e-3) == ""


def test_slack_must_be_declared_and_priced():
    short = random_grid(0, ["overload"], units=3)
    solution = solve(short, Settings(penalty=5, voll=500))
    assert said(solution, short, penalty=5) == ""
    assert "objective" in said(solution, short)
    assert "objective" in said(with_summary(solution, voll=400), short, penalty=5)
    assert "of slack" in said(with_summary(solution, status="feasible"), short, penalty=5)


def test_missing_rows_columns_and_tables_are_faults():
    solution = sound()
    buses, others = solution.columns["buses"], dict(solution.columns)
    for changed, expected in (
        ({name: values[1:] for name, values in buses.items()}, "rows where the case has"),
        ({name: values for name, values in buses.items() if name != "lmp"}, "no column lmp"),
        (buses | {"bus": np.full_like(buses["bus"], 101)}, "each bus of the case once"),
        ({}, "has 0 rows"),
    ):
        assert expected in said(replace(solution, columns=others | {"buses": changed}))


def test_a_failed_solution_has_nothing_to_check():
    failed = Solution.failed(Settings(), "why")
    assert verify(CASE, failed) == []
    assert np.isnan(ac_mismatch(CASE, failed))


def test_a_relaxed_solution_is_not_an_ac_one():
    assert ac_mismatch(CASE, sound("ac")) < 1e-3 < 0.05 < ac_mismatch(CASE, sound("relaxed"))
    assert "balance" in said(with_summary(sound("relaxed"), model="ac"))


def test_a_relaxed_branch_may_not_lose_less_than_its_angle_explains():
    solution, lines = sound("relaxed"), CASE.branches
    row = np.abs(solution.branches.p_from_mw).argmax()
    for column, share in (("p_{}_mw", lines.r_pu[row]), ("q_{}_mvar", lines.x_pu[row])):
        for name in map(column.format, ("from", "to")):  # as if s were lower
            solution = with_cell(
                solution, "branches", name, row, solution.branches[name][row] - share
            )
    assert f"branch {row + 1}: q_from_mvar" in said(solution)


@both_models
def test_a_very_short_branch_is_no_fault(model):
    case = edit(random_grid(2, ["reactive_cost"]), "branches", 0, r_pu=2e-6, x_pu=8e-6)
    assert verify(case, solve(case, Settings(model=model, commit="fixed"))) == []


@pytest.mark.parametrize("module", ["oaopf.verify", "oaopf.export"])
def test_the_second_opinions_share_nothing_with_the_solver(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert module in loaded
    assert not {"oaopf.model", "oaopf.nlp", "oaopf.oa", "oaopf.market"} & set(loaded)
