import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support import retail
from validator import validate
from validator.book import exposure_table


@pytest.mark.parametrize("windows", [1, 2])
def test_a_file_priced_by_row_group_equals_the_book_priced_at_once(tmp_path, monkeypatch, windows):
    monkeypatch.setattr(exposure_table, "_ROW_GROUP", 400)
    loans = retail(3_000)
    row = np.arange(len(loans))
    # Later ids are longer, so the file outgrows the room that its first row group suggests.
    loans["id"] = [f"{each}" if each < 1_000 else f"{each:x}{np.sqrt(each)}{np.log(each)}" for each in row]
    loans["period"], loans["in_default"] = 2020 + row % windows, row % 97 == 1
    results = validate(loans, challengers=[])

    file = results.write(tmp_path / "run", formats=[]) / "exposures.parquet"

    assert pq.ParquetFile(file).num_row_groups > 3
    pd.testing.assert_frame_equal(pd.read_parquet(file), results.exposures, check_dtype=False)
