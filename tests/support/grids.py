"""Seeded random grids, small enough to try every commitment."""

from dataclasses import replace
from itertools import product

import numpy as np

import oaopf
from oaopf.case.data import ISOLATED, Branches, Buses, Case, Costs, DcLines, Generators, Interface
from oaopf.verify.grid import Grid

FEATURES = {}


def random_grid(seed, features=None, *, buses=None, units=None):
    """A meshed grid with the `features` named; by default the seed picks about a third of them."""
    rng = np.random.default_rng(seed)
    case = _plain(rng, buses or rng.integers(3, 8), units or rng.integers(3, 6))
    features = features_of(seed) if features is None else features
    assert set(features) <= set(FEATURES)
    for index, (name, add) in enumerate(FEATURES.items()):
        if name in features:  # its own stream, so that leaving one out keeps the others
            case = add(case, np.random.default_rng([seed, index + 2]))
    return replace(case, name=f"random{seed}")


def features_of(seed):
    rng = np.random.default_rng([seed, 1])
    return [name for name in FEATURES if rng.random() < (0.08 if name == "overload" else 0.3)]


def commitments(case, commit="online"):
    """Every commitment that the case allows, as a mask by generator row."""
    grid = Grid(case, commit)
    free = np.flatnonzero(grid.eligible & ~grid.forced)
    for choice in product((True, False), repeat=len(free)):
        on = grid.forced.copy()
        on[free] = choice
        yield on


def best_of(solutions, settings):
    """The least objective, among those on the lowest rung of slack."""
    usable = (solution for solution in solutions if solution.status != "failed")
    return min(usable, key=lambda s: (rung(s, settings), s.summary["objective"]))


def rung(solution, settings):
    """What gave way: 0 nothing, or load at the user's price; 1 load; 2 balances; 3 limits."""
    summary = solution.summary
    if summary["overload_mva"] or solution.interfaces.overload_mw.any():
        return 3
    shed = settings.voll is None and solution.buses.query("vm_pu > 0").shed_mw.any()
    return 2 if summary["artificial_mva"] else int(shed)


def solve_each(case, settings):
    """Once the load is served, commitments that cannot cover 90% of it need no solve."""
    solutions, served = [], False
    load = case.buses.pd_mw[case.buses.kind != ISOLATED].sum()
    for on in commitments(case, settings.commit):
        if not (served and case.generators.pmax_mw[on].sum() < 0.9 * load):
            solutions.append(oaopf.solve(case, settings, commitment=on))
            served |= settings.voll is None and solutions[-1].status in ("converged", "feasible")
    return solutions


def edit(case, table, rows=slice(None), **columns):
    """The case with new values in some rows of one table."""
    old = getattr(case, table)
    changed = {name: getattr(old, name).copy() for name in columns}
    for name, value in columns.items():
        changed[name][rows] = value
    return replace(case, **{table: replace(old, **changed)})


def _plain(rng, n, units):
    number = rng.permutation(3 * n)[:n] + 1  # unsorted, with gaps
    load = rng.uniform(15, 60, n) * ((rng.random(n) < 0.75) | (np.arange(n) == n - 1))
    ends = [(k, (k + 1) % n) for k in range(n)]
    ends += [rng.choice(n, 2, replace=False) for _ in range(n // 3)]
    ends = number[rng.permuted(np.array(ends), axis=1)]
    x = rng.uniform(0.04, 0.2, len(ends))
    pmax = rng.uniform(0.5, 1.5, units) * load.sum() * 2.4 / units
    terms = [
        rng.uniform(0, 6, units) * pmax,
        rng.uniform(10, 40, units),
        rng.uniform(0, 10, units) / pmax,
    ]
    return Case(
        name="",
        base_mva=100.0,
        buses=Buses.of(
            n,
            number=number,
            kind=np.where(np.arange(n) == rng.integers(n), 3, 1),
            pd_mw=load,
            qd_mvar=load * rng.uniform(0, 0.35, n),
            area=1 + (np.arange(n) >= n / 2),
            vmin_pu=0.94,
            vmax_pu=1.06,
        ),
        generators=Generators.of(
            units,
            bus=rng.choice(number, units),
            pmin_mw=pmax * rng.uniform(0, 0.45, units),
            pmax_mw=pmax,
            qmin_mvar=-0.4 * pmax,
            qmax_mvar=0.6 * pmax,
        ),
        branches=Branches.of(
            len(ends),
            from_bus=ends[:, 0],
            to_bus=ends[:, 1],
            r_pu=x * rng.uniform(0.05, 0.35, len(x)),
            x_pu=x,
            b_pu=rng.uniform(0, 0.04, len(x)),
        ),
        p_costs=Costs(np.column_stack(terms)),
    )


def _feature(add):
    FEATURES[add.__name__.lstrip("_")] = add
    return add


def _unit(case, rng):
    return rng.integers(len(case.generators))


def _branch(case, rng):
    return rng.integers(len(case.branches))


def _load(case):
    return case.buses.pd_mw.sum()


def _add_unit(case, terms, **columns):
    def more(costs, row):
        return costs and replace(costs, polynomial=np.vstack([costs.polynomial, row]))

    return replace(
        case,
        generators=case.generators.extended(Generators.of(1, **columns)),
        p_costs=more(case.p_costs, terms),
        q_costs=more(case.q_costs, np.zeros(3)),
    )


@_feature
def _transformers(case, rng):
    case = edit(case, "branches", _branch(case, rng), tap=rng.uniform(0.96, 1.04), r_pu=0.0)
    shift, tap = rng.uniform(-4, 4), rng.uniform(0.98, 1.02)
    return edit(case, "branches", _branch(case, rng), shift_deg=shift, tap=tap)


@_feature
def _shunts(case, rng):
    return edit(case, "buses", [0, -1], gs_mw=rng.uniform(0, 3, 2), bs_mvar=rng.uniform(-10, 15, 2))


@_feature
def _negative_impedance(case, rng):
    case = edit(case, "branches", 0, r_pu=-0.003)
    return edit(case, "branches", 1, x_pu=-0.02, r_pu=0.002)


@_feature
def _congestion(case, rng):
    rating = rng.uniform(0.2, 0.6, len(case.branches)) * _load(case)
    return edit(case, "branches", rating_mva=rating)


@_feature
def _angle_limits(case, rng):
    low, high = rng.uniform(1.5, 5, (2, len(case.branches)))
    case = edit(case, "branches", angle_min_deg=-low, angle_max_deg=high)
    return edit(case, "buses", va_max_deg=rng.uniform(2, 6))


@_feature
def _reactive_scarcity(case, rng):
    units = case.generators
    highest = rng.uniform(0.05, 0.25, len(units)) * units.pmax_mw
    case = edit(case, "generators", qmin_mvar=-highest / 2, qmax_mvar=highest)
    return edit(case, "generators", 0, qmin_mvar=highest[0] / 4)  # a range without 0


@_feature
def _power_factor(case, rng):
    lead, lag = rng.uniform(0.9, 0.99, (2, 2))
    return edit(case, "generators", [0, 1], pf_lead=lead, pf_lag=lag)


@_feature
def _capability_curve(case, rng):
    row = _unit(case, rng)
    pmax = case.generators.pmax_mw[row]
    top = {"qc1max_mvar": 0.4 * pmax, "qc2max_mvar": 0.05 * pmax}
    bottom = {"qc1min_mvar": -0.3 * pmax, "qc2min_mvar": -0.02 * pmax}
    return edit(case, "generators", row, pc1_mw=0.1 * pmax, pc2_mw=pmax, **top, **bottom)


@_feature
def _negative_no_load(case, rng):
    terms = case.p_costs.polynomial.copy()
    terms[_unit(case, rng), 0] = -rng.uniform(20, 400)
    return replace(case, p_costs=replace(case.p_costs, polynomial=terms))


@_feature
def _piecewise_cost(case, rng):
    row, terms = _unit(case, rng), case.p_costs.polynomial.copy()
    slopes = np.sort(rng.uniform(8, 45, 3))
    knees = case.generators.pmax_mw[row] * np.array([0.35, 0.7])
    intercepts = terms[row, 0] - np.append(0, np.cumsum(np.diff(slopes) * knees))
    terms[row] = 0
    return replace(case, p_costs=Costs(terms, np.full(3, row), slopes, intercepts))


@_feature
def _reactive_cost(case, rng):
    terms = rng.uniform(0, 1, (len(case.generators), 3)) * [5, 0.5, 0.05]
    terms[0] = 0  # this one pays by the size of Q instead
    return replace(case, q_costs=Costs(terms, np.zeros(2, int), np.array([-1.0, 2.0]), np.zeros(2)))


@_feature
def _identical_units(case, rng):
    units, costs = case.generators, case.p_costs
    case = edit(case, "generators", 2, **{name: value[1] for name, value in vars(units).items()})
    terms = costs.polynomial.copy()
    terms[2] = terms[1] = terms[1:3].max(axis=0)
    return replace(case, p_costs=replace(costs, polynomial=terms))


@_feature
def _infinite_limits(case, rng):
    case = edit(case, "generators", _unit(case, rng), qmin_mvar=-np.inf, qmax_mvar=np.inf)
    return edit(case, "generators", _unit(case, rng), pmax_mw=np.inf)


@_feature
def _statuses(case, rng):
    case = edit(case, "generators", _unit(case, rng), must_run=True, status=rng.random() < 0.5)
    spare = {"bus": rng.choice(case.buses.number), "pmax_mw": 30, "qmin_mvar": -9, "qmax_mvar": 9}
    case = _add_unit(case, [10, 5, 0], status=False, **spare)
    case = _add_unit(case, [0, 1, 0], available=False, **spare)
    opened = Branches.of(
        1, from_bus=case.buses.number[0], to_bus=case.buses.number[2], x_pu=0.1, status=False
    )
    return replace(case, branches=case.branches.extended(opened))


@_feature
def _dispatchable_load(case, rng):
    limits = {"pmin_mw": -20, "pmax_mw": 0, "qmin_mvar": -5, "qmax_mvar": 0, "q_per_p": 0.25}
    return _add_unit(case, [0, rng.uniform(20, 50), 0], bus=rng.choice(case.buses.number), **limits)


@_feature
def _dc_line(case, rng):
    start, end = rng.permutation(case.buses.number[[0, -1]])
    limit = rng.uniform(5, 30)
    lines = DcLines.of(
        2,
        from_bus=start,
        to_bus=end,
        status=[True, False],
        pmin_mw=rng.choice([-limit, 1.0]),
        pmax_mw=limit,
        qmin_from_mvar=-2,
        qmax_from_mvar=5,
        qmin_to_mvar=-4,
        qmax_to_mvar=1,
        loss0_mw=0.3,
        loss1=0.02,
    )
    return replace(case, dclines=lines, dcline_costs=Costs(np.tile([3.0, 0.4, 0.01], (2, 1))))


@_feature
def _interfaces(case, rng):
    low, high, pair = rng.uniform(0.08, 0.35, 3) * _load(case)
    by_area = Interface("areas", max_mw=high, min_mw=-low, from_zone=1, to_zone=2)
    return replace(case, interfaces=(by_area, Interface("pair", max_mw=pair, branches=(1, -2))))


@_feature
def _islands(case, rng):
    """One with a unit and no reference, one with no source, and a type 4 bus with a unit."""
    load = [0, 12, 4 * (rng.random() < 0.25), 0, 7]
    buses = Buses.of(5, number=np.arange(101, 106), kind=[1, 1, 1, 1, 4], pd_mw=load, bs_mvar=1)
    ends = {"from_bus": [101, 103, 105], "to_bus": [102, 104, case.buses.number[0]]}
    branches = Branches.of(3, r_pu=0.02, x_pu=0.1, b_pu=0.01, **ends)
    case = replace(
        case, buses=case.buses.extended(buses), branches=case.branches.extended(branches)
    )
    limits = {"pmin_mw": 2, "pmax_mw": 30, "qmin_mvar": -10, "qmax_mvar": 10}
    case = _add_unit(case, [40, 25, 0.1], bus=101, **limits)
    return _add_unit(case, [0, 1, 0], bus=105, **limits)


@_feature
def _overload(case, rng):
    factor = rng.uniform(2.2, 3.5)
    return edit(case, "buses", pd_mw=case.buses.pd_mw * factor, qd_mvar=case.buses.qd_mvar * factor)


@_feature
def _other_base(case, rng):
    """The same grid, written on 10 MVA."""
    lines = case.branches
    case = edit(case, "branches", r_pu=lines.r_pu / 10, x_pu=lines.x_pu / 10, b_pu=lines.b_pu * 10)
    return replace(case, base_mva=10.0)


@_feature
def _current_limits(case, rng):
    return edit(case, "branches", limits_current=rng.random(len(case.branches)) < 0.7)
