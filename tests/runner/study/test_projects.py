import numpy as np
import pytest

from runner.study.identity import digest
from tests.support.study import VALLEY, cases, ids, refused, study, write

SOUTH = {"name": "south", "from_area": 1, "to_area": 2, "max_mw": 300}
A = {"name": "a", "add_circuit": "3-4"}
B = {"name": "b", "edit_branch": {"branch": 5, "rating": 300}}
C = {"name": "c", "retire_branch": 9}


def built(**actions):
    return cases(study(interface=SOUTH, project={"name": "p"} | actions))[1]


def test_a_project_equals_the_edited_case_file(tmp_path):
    last = "\t6\t7\t0.005\t0.045\t0.09\t200\t0\t0\t0\t0\t1\t-30\t30;\n"
    text = VALLEY.read_text().replace("0.014\t0.126\t0.24\t220", "0.01\t0.1\t0.24\t330")
    text = text.replace(
        last,
        last.replace("1\t-30", "0\t-30")
        + "1 5 0.01 0.1 0.2 0 0 0 1.05 3 1 0 0;\n"
        + "3 4 0.008 0.072 0.14 180 0 0 0 0 1 -30 30;\n" * 2,
    )
    (edited,) = cases(study(case=write(tmp_path, "edited.m", text), interface=SOUTH))
    new = {"from_bus": 1, "to_bus": 5, "r": 0.01, "x": 0.1, "b": 0.2, "tap": 1.05, "shift": 3}
    assert digest(edited) == digest(
        built(
            add_branch=new | {"rating": 0},
            add_circuit={"from_bus": 4, "to_bus": 3, "count": 2},
            edit_branch={"branch": "2-6", "r": 0.01, "x": 0.1, "rating_factor": "150%"},
            retire_branch="6-7",
        )
    )


def test_a_lossy_dc_line_loses_power_in_both_directions():
    line = {"from_bus": 1, "to_bus": 5, "max_mw": 100}
    plain = built(add_dcline=line | {"max_mvar": 20}).dclines
    assert (plain.pmin_mw.tolist(), plain.qmin_to_mvar.tolist()) == ([-100], [-20])
    lossy = built(add_dcline=line | {"loss": "2%", "fixed_loss_mw": 1, "min_mw": -60}).dclines
    assert lossy.from_bus.tolist() == [1, 5]
    assert (lossy.pmin_mw.tolist(), lossy.pmax_mw.tolist()) == ([0, 0], [100, 60])
    assert (lossy.loss1.tolist(), lossy.loss0_mw.tolist()) == ([0.02, 0.02], [1, 0])


def test_projects_build_on_set_limits_and_under_the_line_limit():
    project = A | {
        "edit_branch": {"branch": 4, "add_rating": 50},
        "raise_interface": {"interface": "south", "add_mw": 25},
    }
    axes = {"line_limit": 0.5, "branch_rating": {4: 150}, "interface_limit": {"south": 100}}
    case = cases(study(interface=SOUTH, project=project, grid=axes))[1]
    assert case.branches.rating_mva[[3, 9]].tolist() == [100, 90]
    assert case.interfaces[0].max_mw == 125


@pytest.mark.parametrize(
    ("projects", "method", "grids", "pairs"),
    [
        ([A, B], "pint", "base a b", "base>a base>b"),
        ([A], "both", "base a", "base>a base>a"),
        ([A], "toot", "base a", "base>a"),
        ([A, B], "both", "base a b all", "base>a base>b b>all a>all"),
        ([A, B], "toot", "base all b a", "b>all a>all"),
        (
            [A, B, C],
            "toot",
            "base all all-but-a all-but-b all-but-c",
            "all-but-a>all all-but-b>all all-but-c>all",
        ),
        ([A, A | {"name": "twin", "add_circuit": 4}], "pint", "base a", "base>a base>a"),
        ([B, B | {"name": "twin"}], "both", "base b", "base>b base>b b>b b>b"),
    ],
)
def test_each_grid_is_solved_once(projects, method, grids, pairs):
    planned = study(project=projects, expansion={"method": method}, grid={"load": [1, 0.9]})
    assert [scenario.project for scenario in planned] == grids.split() * 2
    assert len(set(ids(planned))) == len(planned)
    found = list(planned.pairs())
    assert [f"{p.without.project}>{p.with_.project}" for p in found] == pairs.split() * 2
    assert all(pair.without.axes == pair.with_.axes for pair in found)
    for scenario in planned:
        assert list(planned.pairs_of(scenario)) == [pair for pair in found if scenario in pair]


def test_toot_takes_one_project_out_of_all():
    planned = study(project=[A, B, C], expansion={"method": "toot"})
    facts = [
        (len(c.branches), c.branches.rating_mva[4], c.branches.status[8]) for c in cases(planned)
    ]
    assert facts[1:] == [(10, 300, False), (9, 300, False), (10, 220, False), (10, 300, True)]


def test_another_project_leaves_the_pint_ids():
    assert set(ids(study(project=[A, B]))) < set(ids(study(project=[C, B, A])))


def test_capital_cost_becomes_an_annuity():
    projects = [A | {"capital_cost": 1000}, B | {"capital_cost": 1000, "discount_rate": 0}, C]
    a, b, c = study(project=projects, expansion={"life": 2, "discount_rate": "10%"}).projects
    assert a.annual_cost / 1.1 + a.annual_cost / 1.21 == pytest.approx(1000)
    assert (b.annual_cost, c.annual_cost, a.life, a.rate) == (500, None, 2, 0.1)


def test_parallel_branches_must_be_told_apart(tmp_path):
    text = VALLEY.read_text().replace("\t6\t7\t0.005", "\t4\t3\t0.005")
    case = write(tmp_path, "two.m", text)
    with refused("'3-4' fits the branches in rows 4, 9"):
        study(case=case, project=A)
    second = cases(study(case=case, project=A | {"add_circuit": "3-4/2"}))[1].branches
    assert (second.from_bus[-1], second.x_pu[-1]) == (4, 0.045)


def test_a_new_branch_with_no_rating_is_pointed_out():
    free = study(project={"name": "a", "add_branch": {"from_bus": 1, "to_bus": 5, "x": 1, "R": 0}})
    assert free.notices == ("project.add_branch: with no rating, the branch has no thermal limit",)


def test_a_project_that_changes_nothing_is_pointed_out():
    idle = study(project=B | {"edit_branch": {"branch": 5, "rating": 220}})
    assert "project 'b' changes nothing in valley" in idle.notices


@pytest.mark.parametrize(
    ("projects", "message"),
    [
        (A | {"name": "Base"}, "name of a reference grid"),
        (A | {"name": "가" * 27}, "too long for a folder"),
        (A | {"name": "a\x1bb"}, "control character"),
        ([A, A | {"name": "A"}], "'A' is also at"),
        ({"name": "a"}, "builds nothing"),
        ({"add_circuit": 4}, "'name' is missing"),
        (A | {"anual_cost": 1}, "did you mean 'annual_cost'?"),
        (A | {"capital_cost": 1}, "needs life and discount_rate"),
        (A | {"capital_cost": 1, "annual_cost": 1}, "not both"),
        (A | {"discount_rate": 7}, "for 7%, write 0.07"),
        (A | {"add_branch": {"from_bus": 1, "to_bus": 99, "x": 0.1}}, "valley has no bus 99"),
        (A | {"add_branch": {"from_bus": 1, "to_bus": 1, "x": 0.1}}, "both ends are bus 1"),
        (A | {"add_branch": {"from_bus": 1, "to_bus": 2, "x": 0}}, "needs an impedance"),
        (A | {"edit_branch": {"branch": 1, "r": 0, "x": 0}}, "needs an impedance"),
        (A | {"edit_branch": 1}, "says nothing to change"),
        (A | {"edit_branch": {"branch": 1, "rating": "150%"}}, "must be an amount"),
        (A | {"retire_branch": [1, "1-2"]}, "changes status of branch 1 twice"),
        ([B, {"name": "c", "edit_branch": {"branch": 5, "rating": 400}}], "TOOT cannot"),
    ],
)
def test_bad_projects(projects, message):
    with refused(message):
        study(project=projects, expansion={"method": "both"})


CANDIDATES = """\
project,action,branch,from_bus,to_bus,r,x,rating,max_mw,interface,capital_cost,life,discount_rate
신규,add_branch,,1,5,0.01,0.1,300,,,2500000.5,40,7%
,Raise interface,,,,,,,400,south,,,
link,add_dcline,,2,7,,,,150,,,,
link,edit_branch,3-4,,,,,200,,,,,
"""


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CANDIDATES, "utf-8"),
        (CANDIDATES.replace("\n", "\r\n"), "cp949"),
        ("Plan 2030\n\n" + CANDIDATES.replace(",", ";").replace(".", ","), "utf-16"),
    ],
)
def test_a_csv_gives_the_projects_of_the_study_file(tmp_path, text, encoding):
    listed = study(
        interface=SOUTH, expansion={"candidates": write(tmp_path, "c.csv", text, encoding)}
    )
    first = {
        "name": "신규",
        "add_branch": {"from_bus": 1, "to_bus": 5, "r": 0.01, "x": 0.1, "rating": 300},
        "raise_interface": {"interface": "south", "max_mw": 400},
        "capital_cost": 2500000.5,
        "life": 40,
        "discount_rate": 0.07,
    }
    second = {
        "name": "link",
        "add_dcline": {"from_bus": 2, "to_bus": 7, "max_mw": 150},
        "edit_branch": {"branch": 4, "rating": 200},
    }
    written = study(interface=SOUTH, project=[first, second])
    assert (list(listed), listed.projects) == (list(written), written.projects)
    assert np.array_equal(cases(listed)[2].dclines.pmax_mw, [150])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",1,5,", ",1,50,", "c.csv, line 2: add_branch.to_bus: valley has no bus 50"),
        ("add_dcline", "add_dclin", "line 4: action: unknown action 'add_dclin'; did you mean"),
        ("2,7,,,,150", "2,7,,0.1,,150", "line 4: add_dcline.x: unknown key"),
        ("south,,,", "south,1,,", "line 3: capital_cost: '신규' has 2.5e+06 on an earlier row"),
        ("신규", "", "line 2: project: is empty"),
    ],
)
def test_bad_candidates(tmp_path, old, new, message):
    path = write(tmp_path, "c.csv", CANDIDATES.replace(old, new))
    with refused(message):
        study(interface=SOUTH, expansion={"candidates": path})
