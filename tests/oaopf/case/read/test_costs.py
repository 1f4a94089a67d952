import pytest

from oaopf import InputError
from tests.support.reading import notice, read_m

NONE = "mpc.gencost = [];"


def with_table(folder, text, more=NONE):
    (folder / "costs.csv").write_text(text, encoding="utf-8")
    return read_m(folder, more, costs="costs.csv", relative_to=folder)


def lines(costs):
    return list(zip(costs.line_row, costs.line_slope, costs.line_intercept, strict=True))


def test_ncost_decides_and_the_second_half_prices_q(tmp_path):
    case = read_m(tmp_path, "mpc.gencost(3:4, 1:8) = [2 0 0 1 7 9 9 NaN; 2 0 0 4 1 2 3 4];")
    assert case.p_costs.polynomial.tolist() == [[100, 20, 0.01], [5, 35, 0]]
    assert case.q_costs.polynomial.tolist() == [[7, 0, 0, 0], [4, 3, 2, 1]]


def test_points_become_lines(tmp_path):
    case = read_m(tmp_path, "mpc.gencost(2, 1:12) = [1 0 0 4 10 200 10 200 50 1000 100 2500];")
    assert lines(case.p_costs) == [(1, 20, 0), (1, 30, -500)]
    assert case.p_costs.polynomial[1].tolist() == [0, 0, 0]


def test_a_curve_bent_by_rounding_is_taken_with_a_notice(tmp_path):
    case = read_m(tmp_path, "mpc.gencost(2, 1:10) = [1 0 0 3 0 0 50 1000.01 100 2000];")
    assert case.p_costs.line_slope == pytest.approx([20.0002, 19.9998])
    assert "0.001%" in notice(case, "slightly non-convex")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 0 0 3 0 0 50 1500 100 2000", "not convex: its slope falls from 30 to 10 at 50"),
        ("1 0 0 3 0 0 50 1500 40 2000", "must rise in output, but 40 follows 50"),
        ("1 0 0 1 5 5 0 0 0 0", "at least two points"),
        ("1 0 0 4 0 0 1 1 2 2", "NCOST 4 needs 8 numbers after it, and the row has 6"),
        ("2 0 0 3 1 NaN 0 0 0 0", "a cost is NaN"),
        ("3 0 0 2 1 0 0 0 0 0", "MODEL must be"),
    ],
)
def test_bad_cost_rows(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 20: gencost row 2: .*{cause}"):
        read_m(tmp_path, f"mpc.gencost(2, 1:10) = [{row}];")


def test_missing_costs(tmp_path):
    case = read_m(tmp_path, NONE)
    assert case.p_costs is None
    assert "--costs" in notice(case, "no generator costs")
    with pytest.raises(InputError, match="1 rows for 2 generators"):
        read_m(tmp_path, "mpc.gencost(2, :) = [];")


@pytest.mark.parametrize(
    "text",
    [
        "gen,c2,c1,c0\n2,0,35,5\n1,0.01,20,100\n",
        "Costs\n\nBus;Quadratic;Marginal cost ($/MWh);No load\n10;0,01;20;100\n30;0;35;5\n",
        "name,c0,c1,c2\n철원,100,20,0.01\nB,5,35,0\n",
    ],
)
def test_a_table_of_coefficients(tmp_path, text):
    case = with_table(tmp_path, text, NONE + "mpc.gen_name = {'철원'; 'B'};")
    assert case.p_costs.polynomial.tolist() == [[100, 20, 0.01], [5, 35, 0]]
    assert case.notices == ()


def test_an_empty_coefficient_is_zero_with_a_notice(tmp_path):
    case = with_table(tmp_path, "gen,c2,c1\n1,0.5,20\n2,,35\n")
    assert case.p_costs.polynomial[1].tolist() == [0, 35, 0]
    assert notice(case, "empty coefficients").endswith("lines 3")


def test_a_table_of_points_replaces_only_the_units_it_lists(tmp_path):
    own = "mpc.gencost(1, 1:8) = [1 0 0 2 0 5 10 45];"
    case = with_table(tmp_path, "gen,p_mw,cost\n2,100,2500\n2,10,200\n2,50,1000\n", own)
    assert lines(case.p_costs) == [(0, 4, 5), (1, 20, 0), (1, 30, -500)]
    assert not case.p_costs.polynomial.any()
    assert notice(case, "for 1 of 2 generators")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gen,c1\n1,20\n", "has no cost for generators 2"),
        ("gen,c1\n0,20\n1,20\n", "line 2: there is no generator 0"),
        ("gen,c1\n1,20\n2,5\n1,30\n", "line 4: generator 1 has a cost already, on line 2"),
        ("gen,c1\n1,20\n2,\n", "line 3: generator 2 has no cost"),
        ("gen,bus,c1\n1,30,20\n", "line 2: generator 1 is at bus 10, not 30"),
        ("bus,c1\n7,20\n", "line 2: no generator has the bus 7"),
        ("gen,cost\n1,20\n", "needs coefficients"),
        ("c1\n20\n30\n", "needs a column 'gen'"),
        ("gen,c1,p_mw,cost\n1,5,,\n2,,0,0\n2,,1,9\n2,,2,10\n", "line 3: generator 2: .*not convex"),
    ],
)
def test_bad_cost_tables(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"costs.csv.* {cause}"):
        with_table(tmp_path, text)


def test_a_bus_with_two_units_does_not_say_which(tmp_path):
    with pytest.raises(InputError, match="generators 1, 2 share the bus 10"):
        with_table(tmp_path, "bus,c1\n10,20\n", "mpc.gen(2, 1) = 10;")
