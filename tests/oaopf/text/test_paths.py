from pathlib import Path

import pytest

from oaopf.text.paths import user_path


@pytest.mark.parametrize("typed", ["data/a b.m", "data\\a b.m", ".\\data\\a b.m", ' "data/a b.m" '])
def test_paths_as_typed(tmp_path, typed):
    assert user_path(typed, tmp_path) == tmp_path / "data" / "a b.m"


def test_home_and_absolute_paths_ignore_the_folder(tmp_path):
    assert user_path("~/a.m", tmp_path) == Path.home() / "a.m"
    assert user_path(tmp_path / "a.m", Path("elsewhere")) == tmp_path / "a.m"


def test_a_file_with_that_very_name_wins(tmp_path):
    (tmp_path / "'a'").touch()
    assert user_path("'a'", tmp_path) == tmp_path / "'a'"
