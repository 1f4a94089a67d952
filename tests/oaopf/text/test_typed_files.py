import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

from oaopf import InputError
from oaopf.text.table import read_table
from tests.support.reading import mangled, seeded

COLUMNS = {"bus": (), "pd_mw": ("pd",), "time": ()}
ROWS = [["bus", "PD (MW)"], [1, 1.234], [2.0, 0.1 + 0.7]]


def book(folder, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def edit_sheet(path, old, new):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source, zipfile.ZipFile(path, "w") as to:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            to.writestr(name, source.read(name).replace(old, new))


def test_a_sheet_with_a_title_a_margin_and_gaps(tmp_path):
    rows = [["Demand"], [], *([None, *row] for row in ROWS[:2]), [], [None, *ROWS[2]]]
    table = read_table(book(tmp_path, Load=rows), COLUMNS)
    assert (table.texts("bus"), table.notices) == (["1", "2"], ())
    assert table.numbers("pd_mw").tolist() == [1.234, 0.1 + 0.7]
    assert table.where(1).endswith("t.xlsx, sheet Load, row 6")


def test_the_sheet_is_the_only_one_that_fits_or_is_named(tmp_path):
    path = book(tmp_path, Notes=[["Made in May"]], Load=ROWS, Spare=[])
    assert read_table(path, COLUMNS).notices == ("t.xlsx: sheet Load is read, and not Notes",)
    path = book(tmp_path, Summer=ROWS, Winter=ROWS[:2])
    assert len(read_table(f"{path}#winter", COLUMNS)) == 1
    with pytest.raises(InputError, match="Summer, Winter; name one, as in t.xlsx#Summer"):
        read_table(path, COLUMNS)
    with pytest.raises(InputError, match="no sheet 'Wintr'; did you mean 'Winter'"):
        read_table(f"{path}#Wintr", COLUMNS)


def test_dates_times_and_percentages_read_as_they_show(tmp_path):
    drifted = datetime(2030, 1, 1, 0, 59, 59, 998000)
    times = [datetime(2030, 1, 1), drifted, date(2030, 1, 2), time(7), timedelta(hours=24), 1]
    path = book(tmp_path, S=[["time", "pd"], *([one, 0.07] for one in times)])
    workbook = openpyxl.load_workbook(path)
    for cell, form in {"A7": "h:mm", "B2": "0%", "B3": '0.0"%"'}.items():
        workbook["S"][cell].number_format = form
    workbook.save(path)
    table = read_table(path, COLUMNS)
    assert table.texts("time") == [
        *("2030-01-01 00:00", "2030-01-01 01:00", "2030-01-02", "07:00", "24:00", "24:00")
    ]
    assert table.texts("pd_mw")[:2] == ["7%", "0.07"]


def test_a_formula_is_its_saved_result_and_an_error_is_no_empty_cell(tmp_path):
    path = book(tmp_path, S=[ROWS[0], [1, "=2*3"]])
    with pytest.raises(InputError, match="cell B2: the formula has no saved result"):
        read_table(path, COLUMNS)
    edit_sheet(path, b"</f><v />", b"</f><v>6</v>")
    assert read_table(path, COLUMNS).numbers("pd_mw").tolist() == [6]
    with pytest.raises(InputError, match=r"row 2, column PD \(MW\): '#N/A' is not a number"):
        read_table(book(tmp_path, S=[ROWS[0], [1, "#N/A"]]), COLUMNS).numbers("pd_mw", blank=0)


def test_rows_beyond_a_sheet_s_stated_size_are_read(tmp_path):
    path = book(tmp_path, S=ROWS)
    edit_sheet(path, b'ref="A1:B3"', b'ref="A1:B2"')
    assert len(read_table(path, COLUMNS)) == 2


def test_parquet_as_pandas_saves_it(tmp_path):
    frame = pd.DataFrame({"pd": pd.array([0.1, None], "float32")})
    frame["time"] = pd.date_range("2030-01-01", periods=2, freq="h", tz="Asia/Seoul")
    frame.index = pd.RangeIndex(7, 9, name="bus")
    frame.to_parquet(tmp_path / "t.csv")
    table = read_table(tmp_path / "t.csv", COLUMNS)
    assert (table.texts("bus"), table.texts("pd_mw")) == (["7", "8"], ["0.1", ""])
    assert table.texts("time")[1] == "2030-01-01 01:00+09:00"
    with pytest.raises(InputError, match="t.csv, row 2, column pd: the cell is empty"):
        table.numbers("pd_mw")
    with pytest.raises(InputError, match="t.csv: no column 'name' among"):
        read_table(tmp_path / "t.csv", COLUMNS | {"name": ()}, ["name"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(99), "is an old .xls workbook"),
        (b"PK\x03\x04" + bytes(99), "is not an .xlsx workbook"),
        (b"PAR1" + bytes(99), "is not a Parquet file"),
        (b"bus,pd\n1,2\n\nbus,pd,time\n1,2,3\n", "line 4: a second table starts here"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, data, cause):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "t", COLUMNS)


def saved(kind):
    frame, buffer = pd.DataFrame(ROWS[1:], columns=ROWS[0]), io.BytesIO()
    getattr(frame, f"to_{kind}")(buffer, index=False)
    return buffer.getvalue()


@settings(seeded, max_examples=60)
@given(mangled(saved("excel")) | mangled(saved("parquet")))
def test_a_damaged_file_gives_a_table_or_an_input_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "typed"
    path.write_bytes(data)
    try:
        assert len(read_table(path, COLUMNS)) > 0
    except InputError as error:
        assert "typed" in str(error)
