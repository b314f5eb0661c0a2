import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import binom, fisher_exact, norm
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.proportion import proportion_confint

from validator.errors import FitError
from validator.stats import ScoreTable, calibration, holm, recalibration
from validator.stats.logistic import fit_logistic

LOANS, DEFAULTS, PD = np.array([100, 200, 100]), np.array([1, 6, 10]), np.array([0.01, 0.025, 0.08])


def test_jeffreys_and_binomial():
    assert calibration.jeffreys_p_value(7, 200, 0.025) == pytest.approx(0.177852704399, abs=1e-12)
    assert calibration.binomial_p_value([0, 1, 7], 200, 0.025) == pytest.approx(
        binom.sf([-1, 0, 6], 200, 0.025)
    )
    interval = calibration.jeffreys_interval(7, 200)
    assert (interval.lower, interval.upper) == pytest.approx(proportion_confint(7, 200, method="jeffreys"))


# BCBS Working Paper 14: critical counts at 99%. Its 11 for 0.5% and no correlation is a misprint for 12.
@pytest.mark.parametrize(
    ("pd", "loans", "critical"),
    [
        (0.01, 100, [5, 6, 7, 8, 10]),
        (0.005, 1000, [12, 20, 29, 37, 45]),
        (0.01, 1000, [19, 35, 49, 63, 77]),
        (0.05, 1000, [68, 128, 172, 212, 252]),
        (0.01, 10_000, [125, 322, 470, 613, 755]),
    ],
)
def test_correlated_binomial_critical_counts(pd, loans, critical):
    for correlation, count in zip([0, 0.05, 0.1, 0.15, 0.2], critical, strict=True):
        below, at = calibration.correlated_binomial_p_value([count - 1, count], loans, pd, correlation)
        assert at <= 0.01 < below


@pytest.mark.parametrize(
    ("defaults", "loans", "pd"), [(755, 10_000, 0.01), (1, 3, 0.2), (60_000, 10**6, 0.03)]
)
def test_correlated_binomial_equals_a_fine_grid(defaults, loans, pd):
    factor = np.arange(-9, 9, 0.0005)
    tail = binom.sf(defaults - 1, loans, norm.cdf((norm.ppf(pd) - 0.2**0.5 * factor) / 0.8**0.5))
    expected = np.sum(tail * norm.pdf(factor)) * 0.0005
    assert calibration.correlated_binomial_p_value(defaults, loans, pd, 0.2) == pytest.approx(
        expected, abs=1e-9
    )


def test_hosmer_lemeshow_and_spiegelhalter():
    fit = calibration.hosmer_lemeshow([*DEFAULTS, 0], [*LOANS, 0], [*PD, np.nan])
    assert (fit.statistic, fit.p_value) == pytest.approx((0.748606, 0.861716), abs=1e-6)
    test = calibration.spiegelhalter(ScoreTable.build(PD, DEFAULTS, LOANS - DEFAULTS))
    assert (test.statistic, test.p_value) == pytest.approx((0.809952, 2 * 0.208984), abs=2e-6)


@pytest.fixture(scope="module")
def miscalibrated():
    generator = np.random.default_rng(0)
    odds = generator.normal(-2, 1, 3000)
    return odds, (generator.random(3000) < expit(0.3 + 0.7 * odds)).astype(float)


def test_brier_decomposition_and_isotonic_mapping_equal_scikit_learn(miscalibrated):
    odds, default = miscalibrated
    table, fitted = ScoreTable.build(expit(odds), default), IsotonicRegression().fit_transform(odds, default)
    brier = calibration.brier_decomposition(table)
    assert brier.score == pytest.approx(brier_score_loss(default, expit(odds)))
    assert brier.reliability == pytest.approx(brier.score - brier_score_loss(default, fitted))
    assert brier.score == pytest.approx(brier.reliability - brier.resolution + brier.uncertainty)
    assert recalibration.isotonic(table, min_defaults=0)(expit(odds)) == pytest.approx(fitted)
    assert recalibration.isotonic(table)(0.0) > 0


def test_logistic_kernel_equals_statsmodels(miscalibrated):
    odds, default = miscalibrated
    ours, theirs = (
        fit_logistic(odds, default, np.ones(3000)),
        sm.Logit(default, sm.add_constant(odds)).fit(disp=0),
    )
    assert ours.coefficients == pytest.approx(theirs.params, abs=1e-8)
    assert ours.standard_errors == pytest.approx(theirs.bse, abs=1e-8)
    with pytest.raises(FitError, match="separate"):
        fit_logistic(odds, (odds > -1).astype(float), np.ones(3000))


def test_logistic_kernel_with_counts_and_a_ridge_equals_other_libraries():
    columns, loans = np.array([[-4.0, -3, -2, -1, 0], [1, 0, 1, 0, 1]]), np.array([900.0, 700, 400, 90, 20])
    defaults = np.array([12.0, 41, 39, 30, 9])
    theirs = sm.GLM(
        np.c_[defaults, loans - defaults], sm.add_constant(columns.T), sm.families.Binomial()
    ).fit()
    assert fit_logistic(columns, defaults, loans).coefficients == pytest.approx(theirs.params, abs=1e-8)
    assert fit_logistic(columns, defaults, loans).standard_errors == pytest.approx(theirs.bse, abs=1e-6)
    ridge = LogisticRegression(C=1 / 20, solver="newton-cholesky", tol=1e-12)
    ridge.fit(np.tile(columns, 2).T, np.repeat([1, 0], 5), np.r_[defaults, loans - defaults])
    expected = np.r_[ridge.intercept_, ridge.coef_[0]]
    assert fit_logistic(columns, defaults, loans, ridge=20).coefficients == pytest.approx(expected, abs=1e-8)


def test_em_finds_a_shifted_default_rate_without_outcomes():
    generator = np.random.default_rng(1)
    default = generator.random(100_000) < 0.2
    # Unit normals two apart have the log likelihood ratio 2x - 2; the PDs assume a prior of 5%.
    pd = expit(2 * generator.normal(2 * default) - 2 + np.log(0.05 / 0.95))
    assert recalibration.em_default_rate(ScoreTable.build(pd, np.zeros(len(pd))), 0.05) == pytest.approx(
        0.2, abs=0.006
    )


def test_fisher_and_holm_equal_other_libraries():
    expected = fisher_exact([[10, 90], [6, 194]], alternative="greater").pvalue
    assert calibration.rate_increase_p_value(6, 200, 10, 100) == pytest.approx(expected)
    for table in (
        [[0, 5], [0, 9]],
        [[5, 0], [0, 1]],
        [[3, 4], [9, 0]],
        [[31_000, 10**6], [60_000, 2 * 10**6]],
    ):
        (next_bad, next_good), (bad, good) = table
        found = calibration.rate_increase_p_value(bad, bad + good, next_bad, next_bad + next_good)
        assert found == pytest.approx(fisher_exact(table, alternative="greater").pvalue, rel=1e-7)
    adjusted = holm([0.03, np.nan, 0.001, 0.02, 0.5])
    assert np.isnan(adjusted[1])
    assert adjusted[[0, 2, 3, 4]] == pytest.approx(multipletests([0.03, 0.001, 0.02, 0.5], method="holm")[1])
