import numpy as np
import pytest
from pytest import approx

from validator.stats import survival


def test_the_three_forms_of_one_curve():
    hazard, cumulative = [0.1, 0.2, 1.0, 1.0], [0.1, 0.28, 1.0, 1.0]
    assert survival.to_cumulative(hazard, "hazard") == approx(cumulative)
    assert survival.to_cumulative(survival.to_survival(cumulative), "survival") == approx(cumulative)
    assert survival.to_hazard(cumulative) == approx(hazard)


def test_interpolation_is_exact_for_a_constant_hazard():
    hazards = np.array([[0.0], [0.01], [0.2]])
    monthly = survival.to_monthly(1 - (1 - hazards) ** np.array([6, 12, 24]), [6, 12, 24])
    assert monthly == approx(1 - (1 - hazards) ** np.arange(1, 25), abs=1e-14)


def test_interpolation_keeps_flat_stretches_and_certain_default():
    monthly = survival.to_monthly([[0.3, 0.3], [1.0, 1.0]], [7, 30])
    assert (monthly[:, 6:] == [[0.3], [1.0]]).all()
    assert not survival.non_monotone(monthly, tolerance=0).any()


def test_a_curve_is_never_extrapolated():
    with pytest.raises(ValueError, match="covers months 0 to 12"):
        survival.interpolate([0.1, 0.2], [6, 12], [13])


def test_conditioning_on_survival():
    curve, prepaid, horizons = [[0.1, 0.2, 0.4]], [[0.3, 0.4, 0.5]], [6, 12, 18]
    assert survival.conditional_on_survival(curve, horizons, 12)[0] == approx([0, 0, 0.2 / 0.8])
    on_book = survival.conditional_on_survival(curve, horizons, 6, cumulative_prepayment=prepaid)
    assert on_book[0] == approx([0, 0.1 / 0.6, 0.3 / 0.6])


def test_falling_curves_are_found():
    assert survival.non_monotone([[0.1, 0.1, 0.2], [0.1, 0.3, 0.2]]).tolist() == [False, True]
