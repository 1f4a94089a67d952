"""The shift-factor rows against finite differences of a power flow that is written here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import fsolve

from oaopf import tuning
from oaopf.case.data import Interface
from oaopf.clock import Clock
from oaopf.master.linearised import LinearisedNetwork
from oaopf.master.master import Master
from oaopf.model.grid import Grid
from oaopf.model.injections import Injections
from oaopf.model.networks.ac import AcNetwork
from oaopf.model.problem import Problem
from oaopf.model.slack import Slack
from oaopf.nlp.subproblem import Subproblem
from tests.support.grids import edit, random_grid
from tests.support.real import pglib

KINDS = ("thermal", "angle", "interface")


def flows(grid, va, vm):
    voltage = vm * np.exp(1j * va)
    near, far = voltage[grid.f] / (grid.tap * np.exp(1j * grid.shift)), voltage[grid.t]
    series, shunt = (near - far) * (grid.g + 1j * grid.b), 0.5j * grid.charging
    return near * np.conj(series + shunt * near), far * np.conj(shunt * far - series)


def solved(case):
    grid = Grid(case, "online")
    problem = Problem(AcNetwork(grid), Injections(grid, "online"))
    y = np.ones(len(grid.unit_rows))
    point = Subproblem(problem, {}, Clock(60)).solve(y, y, Slack.none())
    return problem, point, Master(problem, Slack.none(), point.objective, 1e-6, Clock(60))


def power_flow(problem, master, point, move):
    """The angles and voltages after a move of the master's variables, and the move completed.

    The first unit balances P, and the first unit at each PV bus balances its Q.
    """
    grid, injections, columns = problem.grid, problem.injections, master.columns
    n, pv = grid.n, columns.pv_buses
    free = np.setdiff1d(np.arange(2 * n), [*grid.reference, *(n + pv)])
    follow = [injections.p[0], *(injections.q[np.argmax(grid.unit_bus == bus)] for bus in pv)]

    def unpacked(unknown):
        z, x = point.z.copy(), move.copy()
        z[n + pv] += np.subtract(*move[columns.voltage].reshape(2, -1))
        z[free] += unknown[: len(free)]
        x[follow] += unknown[len(free) :]
        return z, x

    def mismatch(unknown):
        z, x = unpacked(unknown)
        leaving = grid.pd + 1j * grid.qd + (grid.gs - 1j * grid.bs) * z[n:] ** 2
        np.add.at(leaving, np.r_[grid.f, grid.t], np.concatenate(flows(grid, z[:n], z[n:])))
        made = injections.matrix @ (point.u + x[: injections.size])
        return np.r_[leaving.real, leaving.imag] - made

    return unpacked(fsolve(mismatch, np.zeros(2 * n), xtol=1e-11, full_output=True)[0])


def limited(problem, z, u):
    """What each limit of `problem.limits` holds, in its order, and then the PQ buses' voltages."""
    grid, n = problem.grid, problem.grid.n
    sent, returned = flows(grid, z[:n], z[n:])
    across, area = z[grid.f] - z[grid.t], grid.case.buses.area
    outward = (area[grid.f] == 1) & (area[grid.t] == 2), (area[grid.t] == 1) & (area[grid.f] == 2)
    export = sent.real @ outward[0] + returned.real @ outward[1] + u[problem.injections.dc].sum()
    volts = np.where(grid.limits_current, z[n + np.array([grid.f, grid.t])], 1)
    return np.r_[across, -across, export, *(np.abs([sent, returned]) / volts)]


@pytest.mark.parametrize("seed", range(3))
def test_each_row_moves_as_its_limit_does_in_a_power_flow(seed, monkeypatch):
    for name in ("NEGLIGIBLE", "SLIGHT"):  # keep the smallest shift factors too
        monkeypatch.setattr(tuning, name, 1e-12)
    features = ["transformers", "shunts", "dc_line", "current_limits"]
    case = random_grid(seed, features, buses=7, units=4)
    west, east = case.buses.number[[0, -1]]
    case = edit(case, "dclines", from_bus=west, to_bus=east)
    case = edit(case, "dclines", qmin_from_mvar=0, qmax_from_mvar=0, qmin_to_mvar=0, qmax_to_mvar=0)
    case = edit(case, "branches", rating_mva=300, angle_min_deg=-30, angle_max_deg=30)
    case = replace(case, interfaces=(Interface("export", max_mw=300, from_zone=1, to_zone=2),))
    problem, point, master = solved(case)
    network, limits = LinearisedNetwork(problem, master.columns, point), problem.limits
    keys, rows = network.close_rows(set(range(len(limits))))
    assert list(keys[: len(limits)]) == list(range(len(limits)))

    rng, injections = np.random.default_rng(seed), problem.injections
    move = np.zeros(master.columns.size)
    moving = np.r_[injections.p, injections.q, injections.dc, master.columns.voltage]
    move[moving] = 1e-5 * rng.normal(size=len(moving))
    move[network.bounded[network.upper == 0]] = 0
    (z1, x1), (z0, x0) = (power_flow(problem, master, point, way * move) for way in (1, -1))
    size = injections.size
    expected = limited(problem, z1, point.u + x1[:size]) - limited(problem, z0, point.u + x0[:size])
    found = (rows.matrix @ (x1 - x0))[: len(limits)] * limits.size
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-9)

    room = (rows.upper - rows.matrix @ network.origin)[: len(limits)] * limits.size
    np.testing.assert_allclose(room, limits.upper - limited(problem, point.z, point.u), atol=1e-6)
    for balance in network.balance_rows():
        np.testing.assert_allclose(balance.matrix @ (x1 - x0), 0, atol=1e-9)


@pytest.mark.parametrize("binds_at_first", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_master_keeps_to_a_limit_that_stands_between_it_and_a_cheap_unit(kind, binds_at_first):
    """Linearised where the limit binds, or where it has room and must be found broken."""
    case = random_grid(3, [], buses=4, units=2)
    west, east = case.buses.number[[0, -1]]
    case = edit(case, "buses", pd_mw=[0, 0, 0, 100], qd_mvar=0)
    case = edit(case, "generators", bus=[west, east], pmin_mw=0, pmax_mw=150, must_run=True)
    case = replace(
        case, p_costs=replace(case.p_costs, polynomial=np.array([[0, 10, 0], [0, 50, 0.0]]))
    )
    case = {
        "thermal": edit(case, "branches", rating_mva=25),
        "angle": edit(case, "branches", angle_min_deg=-1.5, angle_max_deg=1.5),
        "interface": replace(case, interfaces=(Interface("export", 40, from_zone=1, to_zone=2),)),
    }[kind]
    problem, best, master = solved(case)
    around = best if binds_at_first else solved(edit(case, "generators", 0, pmax_mw=10))[1]
    master.rebuild(around)
    cheap = problem.injections.p[0]
    assert 0.15 < best.u[cheap] < 0.8
    assert master.relax().x[cheap] == pytest.approx(best.u[cheap], rel=0.15)


def test_damping_moves_voltages_less_and_leaves_the_bound_as_it_was():
    _, point, master = solved(pglib("case200_activ__api", 0.9))
    master.add_cuts(point)
    master.rebuild(point)
    free = master.relax()
    with master.damped():
        damped = master.relax()
    voltage = master.columns.voltage
    assert damped.x[voltage].sum() < free.x[voltage].sum() / 2
    assert master.relax().objective == pytest.approx(free.objective, rel=1e-5)
