import pytest

from oaopf import InputError
from oaopf.text.decode import MAX_BYTES, read_text

KOREAN = "bus,name\n1,철원\n2,신가평\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp949"]
)
def test_every_saving_gives_the_same_text(file, encoding, end):
    file.write_bytes(KOREAN.replace("\n", end).encode(encoding))
    assert read_text(file) == KOREAN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1,Zürich\n2,Besançon\n3,Größe\n", "cp1252"),
        ("1,Ärger\n", "cp1252"),  # also valid as cp949
        ("1,東京電力の変電所\n2,新しい送電線です\n", "cp932"),
        ("1,Подстанция Северная\n2,Линия электропередачи\n", "cp1251"),
    ],
)
def test_a_guessed_code_page_is_reported(file, text, encoding):
    file.write_bytes(text.encode(encoding))
    notices = []
    assert read_text(file, notices=notices) == text
    assert encoding in notices[0]


def test_one_stray_byte_does_not_spoil_the_rest(file):
    file.write_bytes(KOREAN.encode() + b"\xff")
    notices = []
    assert read_text(file, notices=notices) == KOREAN + "\ufffd"
    assert "stray bytes" in notices[0]


def test_a_given_encoding_is_used_unless_the_file_is_marked(file):
    file.write_bytes("Łódź".encode("cp1250"))
    assert read_text(file, encoding="cp1250") == "Łódź"
    file.write_bytes("Łódź".encode("utf-16"))
    assert read_text(file, encoding="cp1250") == "Łódź"


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"a\nb\xff\n", "utf-8", "line 2: is not valid utf-8"),
        (b"a", "klingon", "unknown encoding 'klingon'"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08", None, "save the sheet as CSV"),
    ],
)
def test_what_is_not_text_is_refused(file, data, encoding, cause):
    file.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(file, encoding=encoding)


def test_the_size_limit(file):
    with file.open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        read_text(file)


def test_a_missing_file_or_a_folder(file):
    file.write_text("a")
    with pytest.raises(InputError, match="no such file; did you mean 'table.csv'"):
        read_text(file.with_name("tabel.csv"))
    with pytest.raises(InputError, match="is a folder"):
        read_text(file.parent)
