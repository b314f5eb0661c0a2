import numpy as np
import pandas as pd
import pytest

from validator.tables import ReadOptions, read_table


@pytest.fixture
def loans():
    return pd.DataFrame(
        {
            "loan_id": ["001", "002", "003", "010"],
            "grade": ["A", "NA", "B", "A"],
            "pd": [0.0123, 0.2, 0.045, 0.0007],
            "default": [0, 1, 0, 1],
            "ead": [12500.5, 1250000.0, 980.25, 0.0],
            "start": pd.to_datetime(["2023-01-15", "2023-02-01", "2023-11-28", "2024-02-29"]),
            "region": ["Zürich", "Köln", "Genève", "Wien"],
        }
    )


@pytest.fixture
def assert_is_loans(loans):
    def check(table):
        for name in ("loan_id", "grade", "region"):
            assert table.labels(name).tolist() == loans[name].tolist()
        for name, convert in [
            ("pd", table.numbers),
            ("ead", table.numbers),
            ("default", table.flags),
            ("start", table.dates),
        ]:
            parsed = convert(name)
            np.testing.assert_array_equal(parsed.values, loans[name])
            assert not parsed.unreadable.any()

    return check


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes and reads them back; keywords are the `read` options."""

    def save_and_read(content, name="loans.csv", expected=(), **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options), expected=expected)

    return save_and_read


@pytest.fixture
def column(read):
    """A semicolon-separated table whose column x holds the given cells."""

    def with_cells(*cells, **options):
        return read("id;x\n" + "".join(f"L{i};{cell}\n" for i, cell in enumerate(cells)), **options)

    return with_cells
