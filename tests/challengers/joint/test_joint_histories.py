import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.support import refused
from validator.challengers.joint import Histories

ROWS = {
    "loan": ["b", "a", "b", "a", "c", "b"],
    "age": [5, 1, 2, 0, 3, 3],
    "marker": [50, 11, 20, 10, 7, np.nan],
    "event": [1, 2, 0, 0, 1, 0],
}


@pytest.fixture
def histories():
    return Histories.build(**ROWS, covariates=pd.DataFrame({"row": range(6)}, index=list("uvwxyz")))


def test_rows_are_sorted_and_covariates_come_from_the_earliest(histories):
    assert histories.ids.tolist() == ["a", "b", "c"]
    assert histories.source_row.tolist() == [3, 1, 2, 5, 0, 4]
    assert histories.covariates["row"].tolist() == [3, 2, 4]


def test_lags_follow_age_and_stay_within_a_loan(histories):
    assert_array_equal(histories.lagged(histories.marker, 1), [np.nan, 10, np.nan, 20, np.nan, np.nan])
    assert_array_equal(histories.lagged(histories.marker, 3), [np.nan] * 4 + [20, np.nan])


def test_subsets_keep_their_place_in_the_input(histories):
    for picked in ([2, 0], [True, False, True]):
        subset = histories.subset(picked)
        assert (subset.ids.tolist(), subset.source_row.tolist()) == (["a", "c"], [3, 1, 4])
        assert subset.covariates["row"].tolist() == [3, 4]
    assert histories.subset([]).loans == 0


def test_a_landmark_hides_its_own_event_and_all_later_rows(histories):
    known = histories.at_landmark(3)
    assert (known.ids.tolist(), known.age.tolist(), known.event.any()) == (["b", "c"], [2, 3, 3], False)
    assert histories.at_landmark(4).loans == 0  # b has a gap there


@pytest.mark.parametrize(
    ("change", "code", "quoted"),
    [
        ({"age": [5, 1, 2, 0, 3, 2]}, "history_row_repeated", "loan b, age 2"),
        ({"age": [5, 1, 2, -1, 3, 3]}, "history_age_invalid", "-1"),
        ({"age": [5, 1, 2.5, 0, np.nan, 3]}, "history_age_invalid", "2 of"),
        ({"event": [1, 2, 2, 0, 1, 0]}, "history_row_after_end", "loan b"),
        ({"event": [1, 2, np.nan, 0, 1, 0]}, "history_event_unknown", "loan b"),
        ({"marker": [1, 2, np.inf, 0, 1, 0]}, "history_marker_infinite", "loan b"),
        ({"loan": ["b", "a", "b", "a", None, "b"]}, "history_loan_blank", "age 3"),
        ({"marker": [1, 2]}, "history_lengths_differ", ""),
    ],
)
def test_faulty_rows_are_refused(change, code, quoted):
    with refused(code) as faults:
        Histories.build(**ROWS | change)
    assert quoted in faults[0]
