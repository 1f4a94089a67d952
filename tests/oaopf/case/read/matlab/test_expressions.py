"""Values worked out by hand from MATLAB's rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oaopf.case.read.matlab.statements import Script
from oaopf.case.read.matlab.values import Unknown
from tests.support.reading import seeded


def x_after(text):
    script = Script("a = [1 2 3; 4 5 6]; k = 2;\n" + text)
    script.run()
    return script.workspace.variables["x"]


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "[50/2 -50/2]": [[25, -25]],
        "[1 - 2, 1 -2, 1-2, 1- 2]": [[-1, 1, -2, -1, -1]],
        "[\n1 - 2 +3\n4 -5\n]": [[-1, 3], [4, -5]],
        "[k (1) a(1, 2) (k -1)]": [[2, 1, 2, 1]],
        "[1 ... one\n 2 % two; ]\n 3,4,;]": [[1, 2], [3, 4]],
        "[1 2\n%{\n7 7\n%{\n%}\n8 8\n%}\n3 4]": [[1, 2], [3, 4]],
        "[1e3 1d-1 .5 5. -Inf]": [[1000, 0.1, 0.5, 5, -np.inf]],
        "[-2^2, 2^-1, 2^3^2, 8/4/2, 2+3*4, 1./k]": [[-4, 0.5, 64, 1, 14, 0.5]],
        "[~0 + 1, 1 < 2 == 1, 0 & 0 | 1, 1 || nothing]": [[2, 1, 1, 1]],
        "a'": [[1, 4], [2, 5], [3, 6]],
        "[a(:, 1)' k']": [[1, 4, 2]],
        "a * [1; 1; 0]": [[3], [9]],
        "a .* [1 0 2]": [[1, 0, 6], [4, 0, 12]],
        "[a; 7:-3:1]": [[1, 2, 3], [4, 5, 6], [7, 4, 1]],
        "1:k+1": [[1, 2, 3]],
        "a(end, [end-1 1])": [[5, 4]],
        "a([2 3])": [[4, 2]],
        "a(a > 2)": [[4], [5], [3], [6]],
        "find(a(:, 1) == 4)": [[2]],
        "round([0.5 1.5 2.5 -0.5])": [[1, 2, 3, -1]],
        "[sum(a) sum(a(1, :)) max(a(:)) min(k, NaN)]": [[5, 7, 9, 6, 6, 2]],
        "[size(a) size(a, 2) numel(a) length(a)]": [[2, 3, 3, 6, 3]],
        "[zeros(1, 2) repmat(k, 1, 2) ismember([2 9], a)]": [[0, 0, 2, 2, 1, 0]],
        "sin(acos(0.6))": [[0.8]],
        "a; x(2, :) = 0; x = [x; a(2, :)]": [[1, 2, 3], [0, 0, 0], [4, 5, 6]],
        "a; x(:, [1 2]) = x(:, [2 1])": [[2, 1, 3], [5, 4, 6]],
        "a; x(end+1, 2) = 9": [[1, 2, 3], [4, 5, 6], [0, 9, 0]],
        "a; x(1, :) = [7; 8; 9]; x(:, 2) = []": [[7, 9], [4, 6]],
        "a; x(:) = 1:6": [[1, 3, 5], [2, 4, 6]],
        "a; x(x(:, 1) > 9, 1) = 0; x(1, :) = []": [[4, 5, 6]],
        "a(1, :) > 1; x(1) = 7": [[7, 1, 1]],
        "0; s.t = a; u = s; u.t(1) = 9; x = [s.t(1) u.t(1)]": [[1, 9]],
        "0; if k == 1, x = 1; elseif k == 2, x = 2; else x = 3; end": [[2]],
        "0; if 0\n for i = 1:2\n if a(end), x = 1; end\n end\n else\n x = 3;\n end": [[3]],
        "1; if [1 0], x = 2; end; return; x = 3": [[1]],
        "0; define_constants; x = [PD PMIN ANGMIN PF PC1 NCOST REF]": [[3, 10, 12, 14, 11, 4, 3]],
        "0; [~,~,~,~,~,~,~,~,~,~,x] = idx_gen": [[22]],
    }.items(),
)
def test_values(text, value):
    np.testing.assert_allclose(x_after("x = " + text), value, strict=False)
    assert x_after("x = " + text).shape == np.shape(value)


def test_texts_and_cells():
    assert x_after("x = {'a%b' 1; 'it''s ...' 2\n \"c;\", 3}") == [
        ["a%b", 1],
        ["it's ...", 2],
        ["c;", 3],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(-1)",
        "(-8)^(1/3)",
        "a / a",
        "a^2",
        "a + [1 2]",
        "a(3, 1)",
        "a(0)",
        "a(1.5)",
        "a.b",
        "f(1)",
    ],
)
def test_what_has_no_real_value_here_is_unknown(text):
    value = x_after("x = " + text)
    assert isinstance(value, Unknown)
    assert value.line == 2


@seeded
@given(
    st.lists(st.lists(st.floats(), min_size=3, max_size=3), min_size=1, max_size=5),
    st.sampled_from([" ", "\t", ",", " , ", " ...\n "]),
    st.sampled_from(["\n", ";", ";\n", "; % remark ]\n\n"]),
)
def test_any_table_comes_back_in_any_layout(rows, between_cells, between_rows):
    text = between_rows.join(between_cells.join(map(repr, row)) for row in rows)
    np.testing.assert_array_equal(x_after(f"x = [{text}];"), rows)
