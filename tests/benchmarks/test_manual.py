from benchmarks.manual import check, differences

TABLE = "Title\nname  saved  verdict\na  1,000  pays\nb  10  pays\n"


def test_quoted_output_may_move_a_little_but_not_change_its_words():
    assert differences(TABLE, TABLE.replace("10  ", "25  ") + "c  5  pays\n\nMore") == []
    for old, new in (("1,000", "1,030"), ("10  pays", "10  loses"), ("b  10  pays\n", "")):
        assert len(differences(TABLE, TABLE.replace(old, new))) == 1


def test_a_stale_page_is_reported_and_can_be_rewritten(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```sh\noaopf --version\n```\n\n```text\noaopf 0.0.x\n```\n")
    assert [len(check(page, tmp_path, write)) for write in (False, True, False)] == [1, 0, 0]
