from tests.support.cli import oaopf
from tests.support.reading import CASE


def written(folder, more=""):
    (folder / "{small}.m").write_text(CASE + more)
    return folder / "{small}.m"


def test_json_counts_whole_tables(tmp_path):
    done = oaopf("info", written(tmp_path, "mpc.gen(2, 8) = 0; mpc.bus(3, 2) = 4;"), "--json")
    facts = done.json
    assert (done.status, done.err) == (0, "")
    assert [facts[key] for key in ("buses", "generators", "branches", "load_mw")] == [3, 2, 3, 150]
    assert (facts["generators_in_service"], facts["capacity_mw"]) == (1, 200)
    assert len(facts["notices"]) == 2


def test_text_shows_the_totals_and_every_notice(tmp_path):
    done = oaopf("info", written(tmp_path, "mpc.gencost = []; mpc.gen(1, 9) = Inf;"))
    assert done.status == 0
    for words in ("{small}", "150 MW, 50 Mvar", "unlimited", "notice: the case has no generator"):
        assert words in done.out


def test_bad_input_and_the_flag_that_it_suggests(tmp_path):
    path = written(tmp_path, "mpc.storage = [7 1];")
    refused = oaopf("info", path, "--json")
    assert (refused.status, refused.out) == (2, "")
    assert "line 22" in refused.err and "--ignore storage" in refused.err
    facts = oaopf("info", path, "--ignore", "storage", "--json").json
    assert facts["notices"] == ["storage data is ignored, as asked"]
