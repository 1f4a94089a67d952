import pytest
from hypothesis import given

from oaopf import InputError
from oaopf.text.table import read_table
from tests.support.reading import mangled, seeded

COLUMNS = {"bus": ("bus_id",), "pd_mw": ("pd", "demand"), "name": ()}
CLEAN = "bus,pd_mw,name\n1,1234.5,철원\n2,0.25,#2\n"


def read(folder, text):
    (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table(folder / "t.csv", COLUMNS, ["bus", "pd_mw"])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp949"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\n"),
        "sep=;\nbus;pd_mw;name\n1;1.234,5;철원\n2;0,25;#2",
        "Demand, by bus\n\n,,\n Bus ID , PD (MW) ,NAME\n\n1, 1234.5 , 철원\n,,\n2.0,25%,#2\n\n",
        'name,demand,bus\n"철원","1,234.50",1\n# a remark\n#2,2.5e-1,2\n',
        "bus,pd_mw,name\n1,1234.5,철원\nbus,pd_mw,name\n2,0.25,#2\n",
    ],
)
def test_tables_as_saved(tmp_path, text):
    table = read(tmp_path, text)
    assert table.integers("bus").tolist() == [1, 2]
    assert table.numbers("pd_mw").tolist() == [1234.5, 0.25]
    assert table.texts("name") == ["철원", "#2"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("bus;pd\n1;1.234\n2;0,5\n", [1234, 0.5]),
        ("bus;pd\n1;1.234\n2;0.5\n", [1.234, 0.5]),
        ("bus;pd\n1;1,234\n2;0,5\n", [1.234, 0.5]),
        ("bus;pd\n1;1,234\n2;5\n", [1.234, 5]),
        ('bus,pd\n1,"1,234"\n2,0.5\n', [1234, 0.5]),
        ("bus,pd\n1,1.234\n2,5\n", [1.234, 5]),
    ],
)
def test_the_other_cells_decide_the_decimal_mark(tmp_path, text, values):
    assert read(tmp_path, text).numbers("pd_mw").tolist() == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: the file is empty"),
        ("bus,pd\n", "line 1: there are no rows"),
        ("1,2\n3,4\n", "line 1: no header row"),
        ("bus,pd_m\n1,2\n", "line 1: no column 'pd_mw'.*is it 'pd_m'"),
        ("bus,pd,demand\n1,2,3\n", "more than one column means 'pd_mw'"),
        ("bus,pd (kW)\n1,2\n", r"the unit of column 'pd \(kW\)'"),
        ("bus,pd\n1,2\n\n2,0,5\n", "line 4: the row has 3 cells, and the header has 2"),
        ("bus,pd\n1,2\n2\n", "line 3: the row has 1 cells"),
        ('bus,pd,name\n1,2,"a\n2,3,b\n', "line 2: a quote is not closed"),
        ("bus,pd\n1,\n", "line 2, column pd: the cell is empty"),
        ("bus,pd\n1,NaN\n", "line 2, column pd: 'NaN' is not a number"),
        ("bus,pd\n1,1e999\n", "not a finite number"),
        ("bus,pd\n1.5,2\n", "line 2, column bus: '1.5' is not a whole number"),
        ("bus;pd\n1;1.234\n", "line 2.* could be 1.234 or 1234"),
        ('bus,pd\n1,"1,234"\n', "line 2.* could be 1234 or 1.234"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"t.csv, .*{cause}"):
        table = read(tmp_path, text)
        table.integers("bus"), table.numbers("pd_mw")


def test_unused_columns_are_reported_and_blanks_filled(tmp_path):
    table = read(tmp_path, "bus,pd,colour\n1,,red\n\n2,3,blue\n")
    assert table.notices == ("t.csv: columns that are not used: colour",)
    assert table.numbers("pd_mw", blank=7).tolist() == [7, 3]
    assert not table.has("name")
    assert table.where(1).endswith("t.csv, line 4")


@seeded
@given(mangled(CLEAN.encode() * 3, [b'"', b";", b",", b"\n", b"\0", b"(", b"%", b"\xff\xfe"]))
def test_mangled_tables_give_numbers_or_an_input_error(tmp_path_factory, data):
    try:
        table = read(tmp_path_factory.getbasetemp(), data)
        assert len(table.numbers("pd_mw")) == len(table.integers("bus")) == len(table) > 0
    except InputError as error:
        assert "t.csv" in str(error)
