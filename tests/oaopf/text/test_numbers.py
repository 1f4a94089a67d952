import pytest
from hypothesis import given
from hypothesis import strategies as st

from oaopf import InputError
from oaopf.text.numbers import parse_number
from tests.support.reading import seeded


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "90%": 0.9,
        " 7 % ": 0.07,
        "1.1%": 0.011,
        "0,9": 0.9,
        "0,125": 0.125,
        "1.234": 1.234,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1,234,567": 1234567,
        "1\u00a0000": 1000,
        "1'000.5": 1000.5,
        "−3": -3,
        "(3.5)": -3.5,
        "$1,200.50": 1200.5,
        "１２": 12,
        "2,5E+03": 2500,
    }.items(),
)
def test_numbers_as_typed(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "1 2", "1,2,3", "1.2.3", "10²", "5 kW", "1e", "--1"])
def test_what_is_not_a_number(text):
    with pytest.raises(InputError, match="is not a number"):
        parse_number(text)


def test_a_lone_comma_before_three_digits_needs_the_decimal_mark():
    with pytest.raises(InputError, match="could be 1234 or 1.234"):
        parse_number("1,234")
    assert (parse_number("1,234", "."), parse_number("1,234", ",")) == (1234, 1.234)


@seeded
@given(st.floats(allow_nan=False))
def test_any_float_comes_back_with_either_mark(value):
    assert parse_number(repr(value)) == value
    assert parse_number(repr(value).replace(".", ","), ",") == value
