from functools import partial

import pytest

from tests.support.study import named_valley, with_tables


@pytest.fixture
def hourly(tmp_path):
    return partial(with_tables, tmp_path)


@pytest.fixture
def named(tmp_path):
    return partial(with_tables, tmp_path, named_valley(tmp_path))
