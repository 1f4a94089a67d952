import io

import h5py
import numpy as np
import pytest
from hypothesis import given
from scipy.io import savemat
from scipy.sparse import csc_array

from oaopf import InputError, read_case
from oaopf.case.read import matfile
from oaopf.case.read.matlab.statements import Script
from tests.support.reading import CASE, assert_same, mangled, read_m, seeded

MORE = (
    "mpc.bus_name = {'철원'; 'B'; ''}; mpc.dcline = []; mpc.if.map = [1 2]; mpc.if.lims = [1 0 9];"
)


def struct():
    script = Script(CASE + MORE)
    script.run()
    mpc = script.workspace.variables["mpc"]
    return mpc | {"bus_name": np.array(mpc["bus_name"], dtype=object)}


def v7(variables, compress=True):
    stream = io.BytesIO()
    savemat(stream, variables, do_compression=compress)
    return b"MATLAB 5.0 MAT-file".ljust(116) + stream.getvalue()[116:]  # without the date


def v73(variables):
    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                put(node, key, item)
        elif not len(value):
            node = group.create_dataset(name, data=[0, 0])
            kind = "char" if isinstance(value, str) else "double"
            node.attrs["MATLAB_empty"] = 1
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            node, kind = group.create_dataset(name, data=codes[:, None]), "char"
        elif value.dtype == object:
            cells = [put(store, str(at), text).ref for at, text in enumerate(value.flat)]
            node, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=value.T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    return stream.getvalue()


def read(folder, data, **options):
    (folder / "small.mat").write_bytes(data)
    return read_case(folder / "small.mat", **options)


@pytest.mark.parametrize("name", ["mpc", "results"])
@pytest.mark.parametrize("save", [v7, v73, lambda variables: v7(variables, compress=False)])
def test_same_as_the_m_file(tmp_path, save, name):
    case, wanted = read(tmp_path, save({name: struct()})), read_m(tmp_path, MORE)
    assert_same(case, wanted)
    assert (case.interfaces, case.notices) == (wanted.interfaces, ())


def test_loose_tables_are_version_1(tmp_path):
    assert read(tmp_path, v7(struct() | {"version": "1"})).buses.pd_mw.sum() == 150


def test_sparse_user_constraints_are_refused(tmp_path):
    with pytest.raises(InputError, match="user-constraints"):
        read(tmp_path, v7({"mpc": struct() | {"A": csc_array(np.eye(2))}}))


@pytest.mark.parametrize("save", [v7, v73])
def test_limits_and_damage(tmp_path, save, monkeypatch):
    data = save({"mpc": struct()})
    with pytest.raises(InputError, match="small.mat: .*cut short"):
        read(tmp_path, data[: len(data) * 3 // 4])
    with pytest.raises(InputError, match="several cases, a, b"):
        read(tmp_path, save({"a": (plain := struct() | {"bus_name": "x"}), "b": plain}))
    nested = {"end": "x"}
    for _ in range(40):
        nested = {"inner": nested}
    with pytest.raises(InputError, match="nested over the limit"):
        read(tmp_path, save({"mpc": struct() | nested}))
    monkeypatch.setattr(matfile, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="more than the limit of 1 MiB"):
        read(tmp_path, save({"mpc": struct(), "big": np.zeros((400, 400))}))


def test_text_is_not_a_mat_file(tmp_path):
    with pytest.raises(InputError, match="in Octave, save with the option -v7"):
        read(tmp_path, b"# Created by Octave\n" * 20)


@seeded
@given(mangled(v7({"mpc": struct()}, compress=False), [b"\0", b"\xff", b"\x0e"]))
def test_mangled_files_give_a_case_or_an_input_error(tmp_path_factory, data):
    try:
        assert len(read(tmp_path_factory.getbasetemp(), data).buses) > 0
    except InputError as error:
        assert "small.mat" in str(error)
