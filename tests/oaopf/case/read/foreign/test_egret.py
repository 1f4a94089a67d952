import json

import pytest

from oaopf import InputError, read_case, solve

FUEL = {"data_type": "fuel_curve", "values": [[0, 0], [200, 1600]]}


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def read(folder, system=(), **changed):
    """A unit at 20 behind a line of 30 MVA, and one at 8 × 7.5 beside the load."""
    line = {"from_bus": "Hill", "to_bus": "Town", "reactance": 1e-3, "rating_long_term": 30}
    elements = {
        "bus": {"Hill": {"area": "West"}, "Town": {"area": "East"}},
        "load": {"d": {"bus": "Town", "p_load": series(90)}},
        "generator": {
            "wind": {"bus": "Hill", "p_max": 200, "generator_type": "renewable", "p_cost": 20},
            "gas": {"bus": "Town", "p_max": 200, "p_fuel": FUEL, "fuel_cost": 7.5, "fuel": "NG"},
        },
        "branch": {"tie": line},
    }
    for table, rows in changed.items():
        for name, values in rows.items():
            elements.setdefault(table, {}).setdefault(name, {}).update(values)
    data = {"elements": elements, "system": {"baseMVA": 100, **dict(system)}}
    (folder / "x.json").write_text(json.dumps(data))
    return read_case(folder / "x.json")


def test_names_are_kept(tmp_path):
    case = read(tmp_path)
    assert (case.buses.name.tolist(), case.buses.area.tolist()) == (["Hill", "Town"], [1, 2])
    assert case.generators.name.tolist() == ["wind", "gas"]
    assert case.generators.fuel.tolist() == ["", "NG"]


@pytest.mark.parametrize(
    ("changed", "from_hill"),
    [
        ({}, 30),
        ({"dc_branch": {"k": {"from_bus": "Town", "to_bus": "Hill", "rating_long_term": 25}}}, 55),
        (
            {"interface": {"i": {"lines": ["tie"], "line_orientation": [-1], "minimum_limit": -9}}},
            9,
        ),
        ({"generator": {"wind": {"p_max": series(12)}}}, 12),
        ({"generator": {"wind": {"fixed_commitment": 0}}}, 0),
        ({"branch": {"tie": {"planned_outage": series(True)}}}, 0),
    ],
)
def test_costs_by_hand(tmp_path, changed, from_hill):
    cost = solve(read(tmp_path, **changed)).cost
    assert cost == pytest.approx(20 * from_hill + 60 * (90 - from_hill), rel=1e-5)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"load": {"d": {"p_load": series(1, 2)}}}, "load d: p_load changes from period to period"),
        ({"load": {"d": {"bus": "Dale"}}}, "load d: bus 'Dale' is not a bus"),
        ({"load": {"d": {"p_load": None}}}, "load d: load has no p_load"),
        ({"system": {"spinning_reserve_requirement": 5}}, "--ignore reserves"),
        ({"storage": {"s": {"bus": "Town"}}}, "--ignore storage"),
        ({"branch": {"tie": {"violation_penalty": 9}}}, "--ignore softlims"),
        ({"generator": {"gas": {"aux_fuel_cost": 1}}}, "generator.aux_fuel_cost.*unknown-data"),
    ],
)
def test_refusals(tmp_path, changed, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, **changed)
