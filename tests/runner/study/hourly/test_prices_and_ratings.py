import pytest

from runner.study import study_from_bytes, study_to_bytes
from tests.support.study import cases, ids, notice, refused

DAY = "hour,factor\n1,0.5\n2,0.6\n"
BASE = {"base_fuel_price": {"gas": 4}}


@pytest.mark.parametrize(
    "keys",
    [
        {"fuel_price": "hour,gas\n1,6\n2,4\n"} | BASE,
        {"fuel_price": "hour,Gas ($/MMBtu)\n1,$6.00\n2,$4.00\n"} | BASE,
        {"fuel_price": "hour,fuel,price ($/MMBtu)\n1,gas,6\n2,gas,4\n"} | BASE,
        {"fuel_price": "hour,unit,factor\n1,4,1.5\n1,5,1.5\n2,4,1\n"},
        {"fuel_price": "hour,gas\n1,150%\n2,100%\n"},
    ],
)
def test_a_fuel_price_scales_the_whole_curve(hourly, keys):
    day = hourly(profile=DAY, cost_factor={"4": 2}, **keys)
    costs = cases(day)[0].p_costs.polynomial
    assert costs[2:5, :2].tolist() == [[450, 22], [1800, 114], [600, 87]]
    assert (ids(day)[1], day.notices) == (ids(hourly(profile=DAY, cost_factor={"4": 2}))[1], ())


@pytest.mark.parametrize(
    "rating",
    [
        "hour,3-4\n1,90\n2,180\n",
        "hour,branch 4 (pu)\n1,0.5\n2,1\n",
        "hour,branch,rating\n1,4,90\n",
        "hour,from,to,factor\n1,4,3,50%\n",
    ],
)
def test_an_hourly_rating_leaves_a_project_its_gain(hourly, rating):
    project = {"name": "up", "edit_branch": {"branch": 4, "rating": 300}}
    day = hourly(profile=DAY, rating=rating, sections={"project": project})
    saved = study_from_bytes(study_to_bytes(day))
    assert [case.branches.rating_mva[3] for case in cases(saved)] == [90, 150, 180, 300]
    assert notice(day, "project 'up' changes or copies branch 4, which has an hourly rating")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fuel_price": "hour,gas\n1,6\n2,4\n"}, 'base_fuel_price = { "gas" = PRICE }'),
        ({"fuel_price": "hour,gas\n1,600\n2,400\n"} | BASE, "600 is far from the base price, 4"),
        ({"fuel_price": "hour,gas\n1,-1\n2,4\n"} | BASE, "must not be negative"),
        ({"fuel_price": "hour,fuel,price\n1,gas,6\n"} | BASE, "has no row for hour 2"),
        ({"fuel_price": "hour,fuel,factor\n1,gas,120\n2,gas,90\n"}, "for 120%, add the sign"),
        (BASE, "needs grid.fuel_price"),
        ({"rating": "hour,branch,rating\n1,4,1.8\n"}, "is it a factor, or in per unit?"),
        ({"rating": "hour,branch,rating\n1,4,180000\n"}, "is it in kVA or amperes?"),
        ({"rating": "hour,branch,rating\n1,4,0\n"}, "must be above 0"),
        ({"rating": "hour,branch,rating,status\n1,4,170,0\n"}, "the column 'status'"),
        ({"rating": "hour,3-9\n1,90\n2,90\n"}, "no branch between buses 3 and 9"),
    ],
)
def test_bad_prices_and_ratings(hourly, keys, message):
    with refused(message):
        hourly(profile=DAY, **keys)


def test_unlikely_prices_and_ratings(hourly):
    day = hourly(fuel_price="hour,gas\n1,40\n", rating="hour,4\n1,460\n", **BASE)
    assert notice(day, "far from its base price") and notice(day, "not in amperes")
