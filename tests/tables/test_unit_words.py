import pytest

from tests.support import refused
from validator.tables.unit_words import stated_unit


@pytest.mark.parametrize(
    ("text", "dimension", "unit"),
    [
        ("Days past due at month end", "time", "days"),
        ("Arrears (month end)", "time", None),
        ("Worst arrears in the last twelve months", "time", None),
        ("Effective maturity, floored at one year", "time", None),
        ("Time in months until default or the end of the year", "time", "months"),
        ("Laufzeit in Jahren", "time", "years"),
        ("term_month", "time", "months"),
        ("PD including a 10% margin", "rate", None),
        ("PD 1 (%)", "rate", "percent"),
        ("Exposures above 1 million", "money", None),
        ("Saldo, тыс. руб.", "money", "thousands"),
        ("Exposure x 1,000", "money", "thousands"),
        ("MXN", "money", "ones"),
    ],
)
def test_a_label_in_words(text, dimension, unit):
    assert stated_unit(text, dimension) == unit


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(read):
    with refused("mixed_encodings", rows=[4]):
        read("id,town\n1,Zürich\n2,Köln\n".encode() + b"3,Gen\xe8ve\n")
