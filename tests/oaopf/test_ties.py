import random
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from oaopf import InputError, Settings, Solution, solve
from oaopf.case.data import Branches, Buses, Case, Costs, DcLines, Generators, Interface
from oaopf.export import build_minlp
from oaopf.verify import ac_mismatch, verify
from tests.support.reading import read_m


def station(**ties):
    """A unit at 10 on bus 1, a line to 2, ties 2-3 and 3-4, and a unit at 50 on bus 4."""
    columns = {"from_bus": [1, 2, 3], "to_bus": [2, 3, 4], "x_pu": [0.1, 0, 0]} | ties
    return Case(
        "station",
        100.0,
        Buses.of(
            4, number=[1, 2, 3, 4], kind=[3, 1, 1, 1], pd_mw=[0, 10, 20, 70], area=[1, 1, 2, 2]
        ),
        Generators.of(2, bus=[1, 4], pmax_mw=200, qmin_mvar=-50, qmax_mvar=50),
        Branches.of(len(columns["x_pu"]), **columns),
        Costs(np.array([[0, 10.0, 0], [0, 50, 0]])),
    )


def checked(case, **settings):
    solution = solve(case, Settings(**settings))
    assert verify(case, solution) == []
    return solution


@pytest.mark.parametrize("model", ["ac", "relaxed"])
def test_results_are_under_the_cases_own_numbers(model):
    solution = checked(station(rating_mva=[60, 500, np.inf]), model=model, reference_bus=3)
    buses, branches = solution.buses, solution.branches
    assert solution.cost == pytest.approx(60 * 10 + 40 * 50, rel=5e-3)
    assert buses[["bus", "area", "pd_mw"]].to_numpy().T.tolist() == [
        [1, 2, 3, 4],
        [1, 1, 2, 2],
        [0, 10, 20, 70],
    ]
    assert buses.lmp.to_numpy() == pytest.approx([10, 50, 50, 50])
    assert (buses.lmp[1:].nunique(), buses.va_deg[1:].nunique()) == (1, 1)
    assert branches.p_from_mw.to_numpy() == pytest.approx([60, 50, 30], abs=0.3)
    assert (branches.to_bus.tolist(), branches.in_service.all()) == ([2, 3, 4], True)
    assert solution.generators.bus.tolist() == [1, 4]


@pytest.mark.parametrize(
    "case",
    [
        station(rating_mva=[np.inf, 45, np.inf]),
        replace(station(), interfaces=(Interface("i", 45, branches=(2,)),)),
        replace(station(), interfaces=(Interface("i", 45, from_zone=1, to_zone=2),)),
    ],
)
def test_a_limit_on_a_tie_binds_and_parts_the_prices(case):
    solution = checked(case)
    assert solution.cost == pytest.approx(55 * 10 + 45 * 50)
    assert solution.buses.lmp.to_numpy() == pytest.approx([10, 10, 50, 50], abs=1e-3)
    assert solution.summary["congestion_rent"] == pytest.approx(45 * 40, rel=1e-4)


def test_ties_in_a_loop_share_their_flow_and_its_limit():
    twin = {"from_bus": [1, 2, 3, 3], "to_bus": [2, 3, 4, 2], "x_pu": [0.1, 0, 0, 0]}
    flows = checked(station(**twin)).branches.p_from_mw
    assert flows.to_numpy() == pytest.approx([100, 45, 70, -45])
    limited = checked(station(**twin, rating_mva=[np.inf, 30, np.inf, np.inf]))
    assert limited.cost == pytest.approx(70 * 10 + 30 * 50)


def test_an_outage_of_a_tie_parts_its_buses():
    assert checked(station(status=[True, False, False]), voll=100).summary["shed_mw"] == 20
    assert checked(station(status=[True, True, False])).cost == pytest.approx(30 * 10 + 70 * 50)


def test_shed_load_is_shared_by_the_tied_buses():
    case = station(rating_mva=[50, np.inf, np.inf])
    case = replace(case, generators=replace(case.generators, pmax_mw=np.array([200.0, 0])))
    solution = checked(case, voll=1000)
    assert solution.buses.slack_p_mw.to_numpy() == pytest.approx([0, 5, 10, 35], abs=0.05)
    assert solution.summary["message"].endswith("bus 4 stands for the tied buses 2, 3, 4")
    dead = replace(case.generators, status=np.array([True, False]))
    cut_off = checked(replace(station(status=[False, True, True]), generators=dead), voll=1000)
    assert cut_off.buses.slack_p_mw.tolist() == [0, 10, 20, 70]


def test_voltage_limits_that_no_voltage_meets():
    case = station()
    buses = replace(
        case.buses, vmin_pu=np.array([0.9, 1.05, 0.9, 0.9]), vmax_pu=np.array([1.1, 1.1, 1.1, 1])
    )
    with pytest.raises(InputError, match="buses 2 and 4 are tied together.*1.05.*1$"):
        solve(replace(case, buses=buses))


@pytest.mark.parametrize("seed", range(12))
def test_merging_agrees_with_lines_of_almost_no_impedance(seed):
    pick = random.Random(seed)
    ends = [(pick.randint(1, bus - 1), bus) for bus in range(2, 8)]
    ends += [tuple(pick.sample(range(1, 8), 2)) for _ in range(3)]
    tie = np.array([pick.random() < 0.5 for _ in ends])

    def some(count, *choices):
        return [pick.choice(choices) for _ in range(count)]

    case = Case(
        "random",
        100.0,
        Buses.of(
            7,
            number=range(1, 8),
            kind=[1, 1, 3, 1, 1, 1, 1],
            pd_mw=some(7, 0, 15, 30),
            qd_mvar=some(7, 0, 8),
            bs_mvar=some(7, 0, 4),
            gs_mw=some(7, 0, 1),
        ),
        Generators.of(7, bus=range(1, 8), pmax_mw=80, qmin_mvar=-60, qmax_mvar=60),
        Branches.of(
            9,
            from_bus=[start for start, _ in ends],
            to_bus=[end for _, end in ends],
            r_pu=0.02 * ~tie,
            x_pu=0.1 * ~tie,
            b_pu=some(9, 0, 0.02),
            tap=some(9, 1, 1, 1, 1.01) * ~tie + tie,
            rating_mva=some(9, np.inf, np.inf, 25),
        ),
        Costs(np.array([[0, 10.0 * bus, 0.05] for bus in range(1, 8)])),
        dclines=DcLines.of(1, from_bus=1, to_bus=7, pmin_mw=0, pmax_mw=5, loss1=0.01),
    )
    lines = replace(case, branches=replace(case.branches, x_pu=np.where(tie, 1e-5, 0.1)))
    solution, wanted = checked(case, commit="fixed"), solve(lines, Settings(commit="fixed"))
    assert solution.cost == pytest.approx(wanted.cost, rel=2e-4)
    assert solution.branches.p_from_mw.to_numpy() == pytest.approx(
        wanted.branches.p_from_mw, abs=0.2
    )
    assert ac_mismatch(case, solution) < 1e-3


@pytest.mark.parametrize(
    ("table", "column", "row", "element"),
    [
        ("buses", "lmp", 2, "branch 2"),
        ("buses", "vm_pu", 3, "branch 3"),
        ("buses", "pd_mw", 2, "bus 3"),
        ("branches", "p_from_mw", 2, "bus 3"),
        ("branches", "q_to_mvar", 1, "branch 2"),
        ("branches", "shadow_price", 1, "branch 2"),
    ],
)
def test_verify_finds_what_is_untrue_of_a_tie(table, column, row, element):
    solution = checked(station())
    columns = {name: {k: v.copy() for k, v in t.items()} for name, t in solution.columns.items()}
    columns[table][column][row] += 0.05
    assert element in {f.element for f in verify(station(), Solution(solution.summary, columns))}


def test_verify_holds_a_merged_tie_to_its_rating():
    faults = verify(station(rating_mva=[np.inf, 45, np.inf]), checked(station()))
    assert ("branch 2", "apparent power (MVA)") in {(f.element, f.check) for f in faults}


def test_the_export_merges_buses_and_keeps_rated_ties():
    model = build_minlp(station(rating_mva=[np.inf, 45, np.inf]), Settings())
    assert set(model.vm) == {1, 2, 4}
    assert any("[2]" in row.name for row in model.component_data_objects(pyo.Constraint))


def test_switches_in_a_matpower_file(tmp_path):
    case = read_m(tmp_path, "mpc.switch = [10 30 0 0 0 0 1; 10 7 0 0 1 500 1; 7 30 0 0 1 0 0];")
    assert (case.branches.x_pu[3:].tolist(), case.branches.rating_mva[3]) == ([0], 500)
    assert checked(case).buses.lmp[:2].nunique() == 1
