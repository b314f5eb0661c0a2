import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import plain_k
from validator.common.vocabulary import ASSET_CLASSES
from validator.stats import irb_capital
from validator.stats.irb import sme_supporting_factor


@pytest.mark.parametrize(
    ("asset_class", "terms", "weight"),
    [
        ("corporate", {}, 92.316801),
        ("corporate", {"maturity": 0.2}, 73.278382),
        ("corporate", {"maturity": 9}, 124.047501),
        ("corporate", {"turnover": 27.5}, 82.207437),
        ("large_financial", {"turnover": 10}, 117.949390),
        ("hvcre", {}, 111.501331),
        ("hvcre", {"regime": "crr3"}, 92.316801),
        ("corporate", {"regime": "basel2"}, 92.316801 * 1.06),
        ("large_financial", {"regime": "basel2"}, 92.316801 * 1.06),
    ],
)
def test_adjustments(asset_class, terms, weight):
    assert irb_capital(0.01, 0.45, 100, asset_class, **terms).rwa[0] == pytest.approx(weight, abs=2e-6)


@given(
    st.lists(
        st.tuples(
            st.floats(1e-4, 0.99),
            st.floats(0, 1),
            st.sampled_from(ASSET_CLASSES),
            st.floats(0, 10),
            st.floats(0, 99),
        ),
        min_size=1,
        max_size=20,
    )
)
def test_a_mixed_book_equals_the_plain_calculator(loans):
    pd_, lgd, classes, maturity, turnover = map(list, zip(*loans, strict=True))
    capital = irb_capital(pd_, lgd, 1, classes, maturity=maturity, turnover=turnover, floors=False)
    assert capital.k == pytest.approx([plain_k(*loan) for loan in loans], abs=1e-12)


@pytest.mark.parametrize(
    ("regime", "floors"),
    [
        ("basel3", [0.0005, 0, 0.001, 0.0005, 0.0005]),
        ("basel2", [0.0003, 0, 0.0003, 0.0003, 0.0003]),
        ("crr3", [0.0005, 0, 0.001, 0.0005, 0.0003]),
    ],
)
def test_pd_floors(regime, floors):
    classes = ["corporate", "sovereign", "qrre", "qrre_transactor", "public_sector"]
    capital = irb_capital(np.zeros(5), 0.6, 1, classes, regime=regime)
    assert list(capital.pd) == floors
    assert capital.expected_loss == pytest.approx(0.6 * np.array(floors))


@pytest.mark.parametrize(
    ("asset_class", "collateral", "lgd"),
    [
        ("corporate", "unsecured", 0.25),
        ("corporate", "other_physical", 0.15),
        ("corporate", "financial", 0.01),
        ("corporate", None, 0.01),
        ("other_retail", "unsecured", 0.30),
        ("other_retail", "real_estate", 0.10),
        ("residential_mortgage", None, 0.05),
        ("qrre", None, 0.50),
        ("sovereign", "unsecured", 0.01),
    ],
)
def test_lgd_floors(asset_class, collateral, lgd):
    assert irb_capital(0.01, 0.01, 1, asset_class, collateral=collateral).lgd[0] == lgd


def test_defaulted_exposures_hold_lgd_less_elbe():
    capital = irb_capital([0.1] * 3, 0.6, 100, in_default=True, elbe=[0.4, 0.7, np.nan])
    assert capital.rwa == pytest.approx([250, 0, 0])
    assert capital.expected_loss == pytest.approx([40, 70, 60])


def test_sovereign_capital_passes_the_pole_of_the_maturity_adjustment():
    pd_ = np.r_[0, np.geomspace(1e-9, 1e-3, 400), 1]
    k = irb_capital(pd_, 0.45, 1, "sovereign").k
    assert k[0] == k[-1] == 0
    assert np.all(np.diff(k[:-1]) > 0)


def test_sme_supporting_factor():
    assert sme_supporting_factor([0, 1e6, 5e6]) == pytest.approx([0.7619, 0.7619, (0.7619 + 0.85) / 2])


def test_an_unknown_asset_class_is_refused():
    with pytest.raises(ValueError, match="unknown asset class 'retail'"):
        irb_capital(0.01, 0.45, 1, "retail")
