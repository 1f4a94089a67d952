"""One writer a folder, also on a file system that has no locks."""

import errno
import fcntl
import os

import pytest

from oaopf.errors import InputError
from runner.execution import run_here
from runner.store import open_results, open_writer
from runner.store.location import find_location
from runner.store.lock import Lease
from tests.support.runs import quick, study_of


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], autouse=True)
def no_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_second_run_is_refused_while_the_first_lasts(tmp_path):
    with open_writer(study_of(), tmp_path / "out"):
        assert open_results(tmp_path / "out").is_running()
        with pytest.raises(InputError, match="another run is writing"):
            run_here(study_of(), tmp_path / "out", solve=quick)
    assert run_here(study_of(), tmp_path / "out", solve=quick).solved == 1


def test_the_claim_of_a_run_killed_on_another_node_is_named_and_lapses(tmp_path):
    claim = f"{Lease.FOLDER}/killed"
    find_location(tmp_path).write({claim: b'{"machine": "another node", "pid": 1}'})
    with pytest.raises(InputError, match=f"{tmp_path / claim} lapses within 90 s"):
        run_here(study_of(), tmp_path, solve=quick)
    written = (tmp_path / claim).stat().st_mtime
    os.utime(tmp_path / claim, (written - 91, written - 91))
    assert run_here(study_of(), tmp_path, solve=quick).solved == 1
