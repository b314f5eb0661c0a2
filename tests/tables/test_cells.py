import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support import refused

NAN = np.nan


def days(*texts):
    return np.array(texts, dtype="datetime64[s]")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "1.234.567"], [1234.5, 1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1\u00a0234,5", "1 000"], [1234.5, 1000]),
        (["1'234.5", "+.5", "1E-3"], [1234.5, 0.5, 0.001]),
        (["€1,200.50", "-€3", "4 EUR", "(€5)"], [1200.5, -3, 4, -5]),
        (["１２．５", "3"], [12.5, 3]),
        (["(12.5)", "3-", "−4"], [-12.5, -3, -4]),
        (["1.5", "", "NA", ".", "NULL"], [1.5, NAN, NAN, NAN, NAN]),
    ],
)
def test_numbers(column, cells, values):
    parsed = column(*cells).numbers("x")
    assert_array_equal(parsed.values, values)
    assert not parsed.unreadable.any()
    assert not parsed.percent


@pytest.mark.parametrize(
    "cell", ["about 3", "#DIV/0!", "1,2,3", "12 34", "0,5", "5%", "inf", "0x10", "1e999"]
)
def test_a_single_bad_cell_is_marked(column, cell):
    table = column("0.5", cell, "0.25")
    parsed = table.numbers("x")
    assert_array_equal(parsed.values, [0.5, NAN, 0.25])
    assert (parsed.unreadable.tolist(), table.cell("x", 1)) == ([False, True, False], cell)


@pytest.mark.parametrize("mark", ".,")
def test_floats_come_back_exactly(column, mark):
    random = np.random.default_rng(1)
    values = random.normal(size=500) * 10.0 ** random.integers(-30, 30, 500)
    assert_array_equal(column(*(str(v).replace(".", mark) for v in values)).numbers("x").values, values)


def test_percentages_equal_the_fractions_exactly(column):
    table = column("0,07 %", "1,1%", "0", "3")
    parsed = table.numbers("x")
    assert_array_equal(parsed.values, [0.0007, 0.011, 0, NAN])
    assert (parsed.percent, parsed.unreadable.tolist()) == (True, [False, False, False, True])
    table.numbers("x")
    assert table.notes.count("Column x: divided values with a percent sign by 100.") == 1


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_thousands_or_decimals_must_be_settled(read, column, cell, point, comma):
    with refused("ambiguous_number", column="x", rows=[3], key="read.decimal") as faults:
        column("7", cell).numbers("x")
    assert cell in faults[0]
    assert (
        column(cell, decimal=".").numbers("x").values
        == read(f"p;x\n0.5;{cell}\n").numbers("x").values
        == point
    )
    assert (
        column(cell, decimal=",").numbers("x").values
        == read(f"p;x\n0,5;{cell}\n").numbers("x").values
        == comma
    )


def test_a_comma_separated_file_has_decimal_points(read):
    assert read("id,x\na,1.234\n").numbers("x").values == 1.234


def test_a_late_cell_settles_the_mark(column):
    assert column(*["1.234"] * 1500, "1.234,5").numbers("x").values[0] == 1234


def test_mixed_currencies_are_refused(column):
    with refused("mixed_currencies", column="x"):
        column("€5", "$6").numbers("x")


def test_flags(column):
    parsed = column("Y", "no", "TRUE", "Falsch", "Sí", "NÃO", "1.0", "17", "", "maybe").flags("x")
    assert_array_equal(parsed.values, [1, 0, 1, 0, 1, 0, 1, 17, NAN, NAN])
    assert np.flatnonzero(parsed.unreadable).tolist() == [9]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-31", "2024/3/31", "20240331", "31/03/2024", "3/31/24", "31.03.2024", "45382", "45382.75"),
        *("31 Mar 2024", "31-Mar-24", "March 31st, 2024", "31. März 2024", "31MAR2024:00:00:00"),
        *("2024-03-31T23:30:00-05:00", "2024-03-31 00:00:00.000", "3/31/2024 1:05 PM"),
    ],
)
def test_date_spellings(column, cell):
    parsed = column(cell, "", "2023-02-29", "7").dates("x")
    assert_array_equal(parsed.values, days("2024-03-31", "NaT", "NaT", "NaT"))
    assert parsed.unreadable.tolist() == [False, False, True, True]


def test_day_and_month_must_be_settled(read, column):
    with refused("ambiguous_date", column="x", rows=[2], key="read.date_order") as faults:
        column("01/02/2024").dates("x")
    assert "01/02/2024" in faults[0] and "dmy" in faults[0] and "mdy" in faults[0]
    assert column("01/02/2024", date_order="mdy").dates("x").values == days("2024-01-02")
    assert column("01/02/2024", "13/02/2024").dates("x").values[0] == days("2024-02-01")
    assert read("x,y\n01/02/2024,02/13/2024\n").dates("x").values == days("2024-01-02")
    assert column("01/01/2024").dates("x").values == days("2024-01-01")


@pytest.mark.parametrize("cells", [["13/01/2024", "01/14/2024"], ["24-01-31"]])
def test_conflicting_orders_are_refused(column, cells):
    with refused("ambiguous_date", key="read.date_order"):
        column(*cells).dates("x")


@pytest.mark.parametrize(
    "cell", ["2020-04", "202004", "2020Q2", "Q2 2020", "04/2020", "Apr-2020", "2020m4", "43922"]
)
def test_periods_that_are_dates(column, cell):
    assert_array_equal(column(cell, "").periods("x").values, days("2020-04-01", "NaT"))


def test_years_and_indexes_stay_numbers(column):
    parsed = column("2020", "2021.0", "0", "", "1.5", "2020-03").periods("x")
    assert_array_equal(parsed.values, [2020, 2021, 0, NAN, NAN, NAN])
    assert parsed.unreadable.tolist() == [False] * 4 + [True] * 2


def test_labels(column):
    labels = column(" 007 ", "NA", "", "1.0", "=1+1").labels("x")
    assert (labels.dtype, labels.dtype.storage) == ("str", "pyarrow")
    assert labels.fillna("blank").tolist() == ["007", "NA", "blank", "1.0", "=1+1"]
    assert column('="007"', '="010"').labels("x").tolist() == ["007", "010"]
    assert column("1.0", "2.0").labels("x").tolist() == ["1", "2"]


def test_features(column):
    numeric = column("1.5", "NA", "#N/A", ".", "NaN", "-inf", "").feature("x")
    assert_array_equal(numeric, [1.5, NAN, NAN, NAN, NAN, -np.inf, NAN])
    assert column("EU", "NA", "1").feature("x").tolist() == ["EU", "NA", "1"]
    assert column("1", "2", "3", "4+", "none yet").feature("x").dtype == "str"
    assert column("True", "False").feature("x").tolist() == [1, 0]


def test_stray_text_does_not_make_a_category(column):
    with refused("text_in_numeric_feature", column="x", rows=[42, 43]) as faults:
        column(*range(40), "tbc", "#REF!").feature("x")
    assert " 2 " in faults[0] and "tbc" in faults[0] and "#REF!" in faults[0]
