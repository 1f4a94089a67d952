"""A small MATPOWER file, and ways to spoil and compare what is read from it."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from oaopf import read_case

SHARED = Path(__file__).parents[3] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the outside cases are not here")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

# The tests count on these line numbers: buses on 5-7, generators on 10-11, branches on 14-16,
# costs on 19-20, and what is added on 22.
CASE = """\
function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	10	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	7	1	90	30	2	19	1	1	0	230	1	1.05	0.95;
	30	2	60	20	0	0	2	1	0	115	3	1.1	0.9;
];
mpc.gen = [
	10	0	0	80	-40	1	100	1	200	20;
	30	0	0	50	-30	1	100	1	100	10;
];
mpc.branch = [
	10	7	0.01	0.1	0.02	150	0	0	0	0	1	-30	30;
	7	30	0	0.05	0	0	0	0	0.98	2	1	-360	360;
	7	10	0.02	0.2	0.04	80	0	0	0	0	1	0	0;
];
mpc.gencost = [
	2	0	0	3	0.01	20	100;
	2	0	0	2	35	5	0;
];
"""


def read_m(folder, more="", swap=(), text=CASE, **options):
    """Read the small case with statements added, and with one piece of its text swapped."""
    if swap:
        assert text.count(swap[0]) == 1
        text = text.replace(*swap)
    path = folder / "small.m"
    path.write_text(text + more, encoding="utf-8")
    return read_case(path, **options)


def notice(case, words):
    """The one notice that holds these words."""
    (found,) = [text for text in case.notices if words in text]
    return found


def assert_same(one, other, parts=("buses", "generators", "branches", "dclines", "p_costs")):
    assert one.base_mva == other.base_mva
    for part in parts:
        for column in dataclasses.fields(getattr(other, part)):
            found, wanted = (getattr(getattr(case, part), column.name) for case in (one, other))
            if wanted.dtype.kind == "f":
                np.testing.assert_allclose(found, wanted, 1e-9, err_msg=column.name)
            else:
                np.testing.assert_array_equal(found, wanted, err_msg=column.name)


@st.composite
def mangled(draw, data, pieces=()):
    """The bytes with a few stretches cut, repeated or replaced."""
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data) + 1)
        end = at + random.choice([0, 1, 1, 2, 8, 60, len(data)])
        piece = random.choice([b"", data[at:end] * 2, random.randbytes(1), *pieces])
        data = data[:at] + piece + data[end:]
    return data
