from pathlib import Path

from tests.support.cli import oaopf

TWO_BUS = Path(__file__).parents[3] / "cases" / "two_bus.m"


def test_the_flags_reach_the_file(tmp_path):
    done = oaopf("export", TWO_BUS, tmp_path / "a.gms", "--load", "0.77", "--model", "relaxed")
    assert done.status == 0
    assert "relaxed model, 2 buses, 3 on/off decisions" in done.out
    text = (tmp_path / "a.gms").read_text()
    assert "=e= 0.77" in text and "cos(" not in text


def test_a_stand_in_for_an_infinite_limit_is_named(tmp_path):
    (tmp_path / "open.m").write_text(TWO_BUS.read_text().replace("50   -50", "Inf -Inf", 1))
    done = oaopf("export", tmp_path / "open.m", tmp_path / "a.nl")
    assert done.status == 0
    assert "2,200 MW or Mvar" in done.err


def test_several_scenarios_are_refused(tmp_path):
    done = oaopf("export", TWO_BUS, tmp_path / "a.nl", "--load", "1,0.9")
    assert done.status == 2
    assert "one scenario" in done.err
    assert not list(tmp_path.iterdir())
