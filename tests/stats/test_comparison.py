import numpy as np
import pytest
from scipy import stats

from validator.stats.comparison import finner, friedman, nadeau_bengio, rank_differences

# Xia et al., Tables 3 and 4: a row a model (LR, RF, GBDT, XGBoost, LightGBM, CatBoost, DMLP3, DMLP5).
# Accuracy, Brier, AUC, two error rates, H, cost, expected return, and the three capital errors.
LENDING_CLUB = """
0.84654 0.12327 0.67351 0.00013 0.99887 0.09678 70040.72 0.91107 0.015325 37.25534 2854.08398
0.84559 0.12477 0.66584 0.00305 0.98898 0.08669 69573.34 0.90967 0.015581 39.30519 2855.06471
0.84629 0.12240 0.68473 0.00148 0.99306 0.10829 69737.30 0.91135 0.015109 36.81905 2818.46470
0.84643 0.12231 0.68498 0.00037 0.99830 0.10875 70019.50 0.91086 0.015145 36.72264 2825.24873
0.84638 0.12230 0.68542 0.00071 0.99676 0.10907 69937.54 0.91089 0.015105 36.77669 2818.98086
0.84644 0.12232 0.68501 0.00042 0.99790 0.10872 69995.36 0.91109 0.015174 36.73894 2830.87713
0.83815 0.12423 0.66260 0.01592 0.95290 0.08374 69810.62 -0.25678 0.015267 36.99830 2882.68171
0.84022 0.12439 0.66064 0.02173 0.93440 0.08553 69941.50 -0.30412 0.015370 37.22686 2881.64460
"""
PROSPER = """
0.76153 0.16275 0.72630 0.03383 0.87593 0.16926 12239.68 -0.01687 0.07018 99.80793 1613.75796
0.76910 0.16183 0.72789 0.03665 0.83599 0.17216 11718.66 0.21692 0.06961 97.91500 1617.59843
0.77100 0.15846 0.74538 0.05135 0.78237 0.19684 11112.04 0.45110 0.06607 92.94996 1535.60947
0.77200 0.15788 0.74700 0.04290 0.80461 0.19907 11343.58 0.37221 0.06671 93.62930 1545.15975
0.77152 0.15813 0.74560 0.04555 0.79833 0.19739 11280.44 0.38999 0.06600 93.64532 1535.28124
0.76871 0.15890 0.74397 0.02649 0.86926 0.19421 12086.18 0.08692 0.06827 92.66337 1587.16814
0.75142 0.17787 0.63721 0.02694 0.93900 0.06742 13041.72 -0.00301 0.07733 105.64085 1841.24817
0.75096 0.18011 0.61024 0.01878 0.96633 0.04681 13345.22 -0.00357 0.07845 108.69811 1857.18981
"""
LOSS_SIGN = np.array([-1, 1, -1, 1, 1, -1, 1, -1, 1, 1, 1])


def paper_losses():
    tables = (np.array(text.split(), dtype=float).reshape(8, 11) for text in (LENDING_CLUB, PROSPER))
    return np.vstack([(table * LOSS_SIGN).T for table in tables])


def test_friedman_reproduces_the_paper():
    test = friedman(paper_losses())
    assert (round(test.statistic, 3), test.blocks) == (70.333, 22)
    assert test.mean_ranks.argmin() == 4  # LightGBM
    assert set(np.argsort(test.mean_ranks)[:4]) == {2, 3, 4, 5}  # the boosted trees


def test_the_papers_capital_columns_give_34_and_not_its_31_889():
    assert friedman(paper_losses()[[8, 9, 10, 19, 20, 21]]).statistic == pytest.approx(34.0)


@pytest.mark.parametrize("levels", [3, 1000])
def test_friedman_matches_scipy_with_and_without_ties(levels):
    losses = np.random.default_rng(0).integers(levels, size=(12, 5))
    expected, test = stats.friedmanchisquare(*losses.T), friedman(losses)
    assert (test.statistic, test.p_value) == pytest.approx((expected.statistic, expected.pvalue), rel=1e-12)


def test_friedman_finds_nothing_when_all_models_tie():
    test = friedman(np.ones((4, 3)))
    assert (test.statistic, test.p_value) == (0, 1)


@pytest.mark.parametrize("losses", [[[1.0], [2.0]], [[1.0, np.nan]], [1.0, 2.0]])
def test_friedman_refuses_what_it_cannot_rank(losses):
    with pytest.raises(ValueError, match="two or more models"):
        friedman(losses)


def test_finner_gives_the_worked_values_in_any_order():
    assert finner([0.001, 0.02, 0.03, 0.2]) == pytest.approx([0.003994, 0.039600, 0.039799, 0.2], abs=5e-7)
    shuffled = finner([0.2, np.nan, 0.03, 0.001, 0.02])
    assert shuffled == pytest.approx([0.2, np.nan, 0.039799, 0.003994, 0.039600], abs=5e-7, nan_ok=True)


def test_finner_never_reorders_and_survives_the_extremes():
    assert finner([0.04, 0.041]) == pytest.approx([1 - 0.96**2] * 2)
    assert finner([0, 1e-300, 1]) == pytest.approx([0, 1.5e-300, 1], rel=1e-9, abs=0)
    assert len(finner([])) == 0


def test_rank_differences_by_hand():
    # Mean ranks 1, 2 and 3 over 8 blocks have a standard error of sqrt(3 * 4 / 48) = 0.5.
    near, far, _ = rank_differences(friedman(np.tile([1, 2, 3], (8, 1))))
    assert (near.p_value, far.p_value) == pytest.approx((2 * stats.norm.sf(2), 2 * stats.norm.sf(4)))
    assert (far.first, far.second, far.p_adjusted) == (0, 2, pytest.approx(1 - (1 - far.p_value) ** 3))


def test_nadeau_bengio_is_the_t_test_with_a_larger_variance():
    values = np.random.default_rng(1).normal(0.3, 1, 10)
    plain, inflation = stats.ttest_1samp(values, 0), np.sqrt(1 + 10 / 4)
    estimate = nadeau_bengio(values, folds=5, confidence=0.9)
    assert estimate.margin == pytest.approx((plain.confidence_interval(0.9).high - values.mean()) * inflation)
    assert estimate.p_value == pytest.approx(2 * stats.t.sf(abs(plain.statistic) / inflation, 9))


def test_repeats_do_not_shrink_the_interval_below_the_samples_own_noise():
    generator, covered, naive = np.random.default_rng(2), [], []
    for _ in range(400):
        sample = generator.standard_normal(200)
        means = np.concatenate([generator.permutation(sample).reshape(5, -1).mean(axis=1) for _ in range(10)])
        covered.append(abs(means.mean()) < nadeau_bengio(means, 5).margin)
        naive.append(abs(means.mean()) < stats.t.ppf(0.975, 49) * stats.sem(means))
    assert 0.91 < np.mean(covered) < 0.99
    assert np.mean(naive) < 0.6


def test_nadeau_bengio_without_spread_or_with_a_gap():
    assert nadeau_bengio([0, 0, 0], 3).p_value == 1
    assert nadeau_bengio([2, 2, 2], 3).p_value == 0
    assert np.isnan(nadeau_bengio([1, np.nan, 2], 3).mean)
