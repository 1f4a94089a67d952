import numpy as np
import pytest
from hypothesis import given

from oaopf import InputError, read_case
from oaopf.case.read.matlab import scanner
from tests.support.reading import CASE, assert_same, mangled, notice, read_m, seeded

CONVERSION = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / ohms;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
if nargout == 0, mpc.bus(:, PD) = 0; end
mpc.bus(2, QD) = mpc.bus(2, PD) * tan(acos(0.8));
"""


def test_statements_after_the_tables_run_in_order(tmp_path):
    case = read_m(tmp_path, CONVERSION)
    assert case.buses.pd_mw == pytest.approx([0, 0.09, 0.06])
    assert case.buses.qd_mvar == pytest.approx([0, 0.0675, 0.02])
    assert case.branches.x_pu[0] == pytest.approx(0.1 / 529)


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace("mpc", "grid"),
        CASE.replace("function mpc = small", "clear all; clc"),
        CASE.replace("mpc = small", "[mpc] = small(varargin)") + "end\nfunction y = f\ny = 1;\nend",
        CASE.replace(";\n", "\n").replace("\t", "  "),
        CASE + "when = datestr(now); disp('read; 100%'); fprintf('%d\\n', size(mpc.bus, 1))",
        CASE + "half = @(x) x / 2;\nmpc.baseMVA",
    ],
)
def test_other_ways_to_write_the_same_case(tmp_path, text):
    assert_same(read_m(tmp_path, text=text), read_m(tmp_path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_encodings_and_line_ends(tmp_path, encoding):
    names = "mpc.bus_name = {\n'철원';\n'연천 ';\n'신가평';\n}; % 모선\n"
    (tmp_path / "계통.m").write_bytes((CASE + names).replace("\n", "\r\n").encode(encoding))
    case = read_case(tmp_path / "계통.m")
    assert case.name == "계통"
    assert case.buses.name.tolist() == ["철원", "연천", "신가평"]
    assert_same(case, read_m(tmp_path, names))


def test_version_1_keeps_results_where_version_2_has_angle_limits(tmp_path):
    text = CASE.replace("mpc = ", "[baseMVA, bus, gen, branch, areas, gencost] = ")
    case = read_m(tmp_path, "branch(:, 12:15) = 5;", text=text.replace("mpc.", ""))
    assert np.isinf(case.branches.angle_max_deg).all()
    assert_same(case, read_m(tmp_path), ["buses", "generators", "p_costs"])
    unmarked = read_m(tmp_path, swap=("mpc.version = '2';", ""))
    assert "set mpc.version = '2'" in notice(unmarked, "version 1")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("mpc = scale_load(2, mpc);", "'scale_load' is not"),
        ("mpc.bus(:, 3) = rand(3, 1);", "'rand' is not"),
        ("f = factor();\nmpc.gen(:, 9) = f;\nmpc.gen(1) = 10;", "'factor' is not"),
        ("[mpc.bus, mpc.gen] = deal(1, 2);", "several results"),
        ("mpc(2).bus = 1;", "arrays of structs"),
        ("mpc.if.map = ties();", "'ties' is not"),
        ("mpc.bus(:, 3) = [1 2];", "1×2 values do not fit 3×1 places"),
        ("mpc.bus(:, 3) *= 2;", "expected a value"),
        ("mpc.('bus') = 1;", "expected a field name"),
        ("for k = 1:3, mpc.bus(k, 3) = 0; end", "'for' is not supported"),
        ("if exist('x'), mpc.baseMVA = 1; end", "cannot evaluate the condition"),
        ("adjust_loads", "cannot evaluate 'adjust_loads'"),
        ("load other.mat", "cannot evaluate 'load other.mat'"),
        ("eval('mpc.baseMVA = 1');", "cannot evaluate"),
        ("x = evalc('mpc.baseMVA = 1');", "'evalc' is not supported"),
        ("disp(evalc('mpc.baseMVA = 1'));", "'evalc' is not supported"),
        ("if 1\nmpc.baseMVA = 1;", "this 'if' has no 'end'"),
        ("end\nmpc.baseMVA = 1;", "closes nothing"),
        ("%{\nmpc.baseMVA = 1;", "never closed"),
        ("mpc.bus_name = {'a", "a quote is not closed"),
        ("1 2 3;", "stand outside any table"),
        ("x = " + "(" * 5000, "nested over the limit of 32"),
        ("x = " + "[" * 5000, "nested over the limit of 32"),
        ("x = " + "-" * 5000, "nested over the limit of 32"),
        ("if 1, " * 5000, "nested over the limit of 32"),
        ("x = zeros(1e6);", "limit of 100,000,000 numbers"),
        ("x = 1:1e12;", "limit of 100,000,000 numbers"),
        ("mpc.bus(1e7, 1e7) = 1;", "limit of 100,000,000 numbers"),
    ],
    ids=lambda text: text[:30],
)
def test_statements_that_cannot_be_run_are_refused_with_their_line(tmp_path, more, cause):
    with pytest.raises(InputError, match=f"small.m, line 22: .*{cause}"):
        read_m(tmp_path, more)


def test_plain_rows_do_not_count_as_code(tmp_path, monkeypatch):
    monkeypatch.setattr(scanner, "MAX_TOKENS", 200)
    assert len(read_m(tmp_path, "mpc.extra = [\n" + "1 2 3;\n" * 500 + "];").buses) == 3
    with pytest.raises(InputError, match="limit of 200 words"):
        read_m(tmp_path, "x = 1" + " + 1" * 500)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CASE[: CASE.index("0.98")], "line 15: the file is cut short: the table opened on line 13"),
        (CASE[: CASE.index("mpc.branch")], "has no branch; it is cut short"),
        (CASE.replace("];\nmpc.gen =", "mpc.gen ="), "line 8: no ']'"),
        (CASE.replace("\t90\t30", "\t90"), "line 6: .*this row has 12 columns, and others have 13"),
        (CASE.replace("\t90\t30", "\t90/1"), "line 6: .*this row has 12 columns"),
        (CASE.replace("\t90\t", "\t9O\t"), "line 6: expected a space or a comma"),
        (CASE.replace("\t90\t", "\t9.0.1\t"), "line 6: expected a space or a comma"),
        (CASE.replace("\t90\t", "\tPD\t"), "line 6: .*'PD' is not a variable"),
        (CASE.replace("'2'", "'3'"), "line 2: version must be"),
        ("", "is not a MATPOWER case"),
    ],
    ids=lambda text: text[-30:],
)
def test_broken_files(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"small.m[,:] {cause}"):
        read_m(tmp_path, text=text)


PIECES = [*(bytes([sign]) for sign in b"[]{}()'\";,:%.-^=\n 0"), b"NaN", b"Inf", b"end", b"1e308"]


@pytest.mark.filterwarnings("error")
@seeded
@given(mangled((CASE + CONVERSION).encode(), PIECES))
def test_mangled_files_give_a_sound_case_or_an_input_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "mangled.m"
    path.write_bytes(data)
    try:
        case = read_case(path)
    except InputError as error:
        assert "mangled.m" in str(error)
    else:
        assert np.isfinite(case.buses.pd_mw).all()
        assert (case.buses.rows(case.branches.to_bus) >= 0).all()
