"""Someone else's study file or result folder runs no code of theirs, and empties no file."""

from dataclasses import replace

import pytest

import runner
import runner.store
from oaopf import InputError, Settings, read_case, solve
from runner.execution import run_here
from runner.study import load_study, study_from_bytes, study_to_bytes
from tests.support.cli import oaopf
from tests.support.runs import THREE_BUS, quick

ACTIVE = {
    "hsllib": "./theirs.so",
    "resto.HSLlib": "./theirs.so",
    "hsllib\0x": "./theirs.so",
    "linear_solver": "ma57",
    "output_file": "notes.txt",
    "option_file_name": "theirs.opt",
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "sent").mkdir()
    (tmp_path / "sent" / "theirs.so").write_text("not a library")


def study_file(folder, options):
    path = folder / "sent" / "study.toml"
    path.write_text(f"case = '{THREE_BUS}'\n[solver.ipopt]\n{options}")
    return path


def saved_with(options, folder):
    """A folder whose one scenario is still to be solved."""
    study = load_study(THREE_BUS)
    study = replace(study, settings=Settings(ipopt=options))
    with runner.store.open_writer(study, folder):
        return folder


@pytest.mark.parametrize("command", [["run", "--dry-run"], ["solve"], ["verify"]])
def test_a_folder_s_options_act_on_nothing(tmp_path, command):
    outcome = oaopf(command[0], saved_with(ACTIVE, tmp_path / "out"), *command[1:])
    assert outcome.status == 0
    assert [path.name for path in tmp_path.glob("*.txt")] == ["notes.txt"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_resumes_without_them_and_says_so(tmp_path, caplog):
    folder, seen = saved_with(ACTIVE | {"max_iter": 99}, tmp_path / "out"), []

    def noting(case, settings):
        seen.append(settings.ipopt)
        return quick(case, settings)

    run_here(runner.open_results(folder).study, folder, solve=noting)
    assert seen == [{"max_iter": 99}] and "'hsllib'" in caplog.text
    assert len(runner.open_results(folder).runs) == 1


def test_they_cannot_come_in_by_an_axis():
    study = load_study({"case": THREE_BUS, "grid": {"voll": 100}})
    (sweep,) = study.sweeps
    grid = replace(sweep.grids[0], settings={"ipopt": ACTIVE})
    saved = study_from_bytes(
        study_to_bytes(replace(study, sweeps=(replace(sweep, grids=(grid,)),)))
    )
    assert saved.build(saved.scenario(0))[1].ipopt == {}


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("hsllib = 'theirs.so'", "not an installed library"),
        ("hsllib = './other.so'", "not an installed library"),
        ("pardisolib = '../sent/theirs.so'", "not an installed library"),
        ("hsllib = '{}/sent/theirs.so'", "not an installed library"),
        ("option_file_name = 'theirs.opt'", "cannot name a file"),
        ("output_file = '{}/.profile'", "must end in"),
    ],
)
def test_a_study_file_brings_no_code(tmp_path, option, cause):
    with pytest.raises(InputError, match=f"study.toml, line 3.*{cause}"):
        load_study(study_file(tmp_path, option.format(tmp_path)))


def test_an_installed_library_gets_a_notice_and_only_a_real_run_looks_for_it(tmp_path):
    path = study_file(tmp_path, "linear_solver = 'ma57'\nhsllib = 'libabsent.so'")
    assert sum("load an installed library" in one for one in load_study(path).notices) == 2
    assert oaopf("run", path, "--dry-run").status == 0
    with pytest.raises(InputError, match="cannot run.*: .*libabsent.so"):
        run_here(load_study(path), tmp_path / "out")


def test_a_solver_that_is_not_there_is_refused_with_the_reason():
    with pytest.raises(InputError, match="ma57'}: .*libhsl"):
        solve(read_case(THREE_BUS), Settings(ipopt={"linear_solver": "ma57"}))


def test_a_log_overwrites_nothing_and_a_dry_run_writes_none(tmp_path):
    path = study_file(tmp_path, "output_file = 'notes.txt'\nfile_print_level = 5")
    assert oaopf("run", path, "--dry-run").status == 0
    assert not (tmp_path / "notes-1.txt").exists()
    assert oaopf("solve", path).status == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert "iter" in (tmp_path / "notes-1.txt").read_text()
