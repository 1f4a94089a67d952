import pytest
from pytest import approx

from oaopf.solution import Solution
from runner import uplift
from tests.support.analysis import TWO_BUS, factor, made, solved


@pytest.fixture(scope="module")
def two_bus(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("two"), TWO_BUS, grid={"load": [1], "hours": [10]})


def test_two_buses_worked_by_hand(two_bus):
    """At 10 both units lose money. At 23, unit 1 would rather give 80 MW, and unit 2 stop."""
    rows = uplift(two_bus).set_index("rule")
    assert rows["make_whole"].to_dict() == approx({"lmp": 800, "hull": 180}, rel=1e-3)
    assert rows["uplift"].to_dict() == approx({"lmp": 800, "hull": 260 + 180}, rel=1e-3)
    assert rows["uplift_per_mwh"].tolist() == approx([8, 4.4], rel=1e-3)
    assert rows["uplift_total"].tolist() == approx([8000, 4400], rel=1e-3)
    assert rows["load_payment"].tolist() == approx([1000, 2300], rel=1e-3)


def test_units_are_ranked_under_each_rule(two_bus):
    rows = uplift(two_bus, by="unit")
    assert rows["gen"].tolist() == [2, 1, 3, 1, 2, 3]
    assert rows["uplift"].tolist() == approx([700, 100, 0, 260, 180, 0], abs=0.5)
    assert rows["on"].tolist() == [1, 1, 0, 1, 1, 0]
    assert uplift(two_bus, by="unit", top=1, where={"rule": "hull"})["gen"].tolist() == [1]
    assert uplift(two_bus, where={"area": 2})["uplift"].tolist() == approx([700, 180], abs=0.5)


def test_hours_weigh_and_what_is_not_served_is_counted(tmp_path):
    def solve(case, settings):
        if (load := factor(case)) == 3:
            return Solution.failed(settings, "no")
        owed = {1: 300, 0.5: 60, 2: 1e9}[load]
        units = {"lost_opportunity": [owed, 0, 0], "lost_opportunity_hull": [0, owed / 3, 0]}
        status = "shortfall" if load == 2 else "feasible"
        return made(case, settings, None, units, uplift=owed, uplift_hull=owed / 3, status=status)

    folder = solved(tmp_path, solve=solve, grid={"load": [1, 0.5, 2, 3], "hours": [1, 3, 5, 7]})
    for rows in (uplift(folder, by="rule"), uplift(folder, by="unit", top=1)):
        assert rows["uplift"].tolist() == approx([120, 40])
        assert rows["uplift_total"].tolist() == approx([480, 160])
        assert rows["uplift_per_mwh"].tolist() == approx([480 / 375, 160 / 375])
        assert rows[["hours", "served", "shortfall", "failed"]].iloc[0].tolist() == [4, 2, 1, 1]
    assert uplift(folder)["uplift"].isna().tolist() == [False] * 4 + [True] * 4
    assert uplift(folder, by="unit", where={"load": 3})["failed"].tolist() == [1]
