import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp, norm
from sklearn.metrics import roc_auc_score

from validator.stats import ScoreTable, auc, auc_standard_error, h_measure, ks, paired_delong


def tied_scores(seed, size=120):
    generator = np.random.default_rng(seed)
    default = np.r_[1, 1, 0, 0, generator.random(size) < 0.3]
    return [np.round(generator.normal(default * shift), 1) for shift in (1.0, 0.4)], default


def pairwise(score, default):
    gap = score[default == 1][:, None] - score[default == 0][None, :]
    return (gap > 0) + 0.5 * (gap == 0)


def delong_error(wins):
    return np.sqrt(sum(wins.mean(axis=axis).var(ddof=1) / wins.shape[1 - axis] for axis in (0, 1)))


@given(st.integers(0, 10_000))
def test_auc_ks_and_delong_equal_other_libraries_and_brute_force(seed):
    (first, second), default = tied_scores(seed)
    table = ScoreTable.build(first, default)
    assert auc(table) == pytest.approx(roc_auc_score(default, first))
    assert ks(table) == pytest.approx(
        ks_2samp(first[default == 1], first[default == 0], method="asymp").statistic
    )
    assert auc_standard_error(table) == pytest.approx(delong_error(pairwise(first, default)))
    gap, test = pairwise(first, default) - pairwise(second, default), paired_delong(first, second, default)
    assert (test.difference, test.standard_error) == pytest.approx((gap.mean(), delong_error(gap)))
    assert test.p_value == pytest.approx(2 * norm.sf(abs(gap.mean()) / delong_error(gap)))


def test_the_ecb_formula_on_grades():
    table = ScoreTable.build([1, 2, 3], [1, 6, 10], [99, 194, 90])
    assert (auc(table), auc_standard_error(table) ** 2) == pytest.approx((0.707341422, 0.003356896), abs=1e-9)


def test_h_measure_of_the_hmeasure_package_example():
    score = [0.84901876, 0.10282827, 0.43752488, 0.46004468, 0.90878931]
    score += [0.79177719, 0.5297229, 0.13803906, 0.73166264, 0.22959056]
    table = ScoreTable.build(score, [1, 1, 0, 1, 1, 0, 1, 1, 1, 0])
    assert h_measure(table) == pytest.approx(0.18889596344769588, abs=1e-12)
    assert h_measure(table, severity_ratio=1) == pytest.approx(0.157566, abs=1e-6)


def test_constant_and_inverted_scores():
    constant, inverted = (
        ScoreTable.build([0.1] * 4, [0, 0, 1, 1]),
        ScoreTable.build([4, 3, 2, 1], [0, 0, 1, 1]),
    )
    assert (auc(constant), ks(constant), h_measure(constant)) == pytest.approx((0.5, 0, 0))
    assert (auc(inverted), h_measure(inverted)) == pytest.approx((0, 0))
    assert paired_delong([1, 2, 3, 4], [1, 2, 3, 4], [0, 1, 0, 1]).p_value == 1


@pytest.mark.parametrize("decimals", [1, 3, 12])
def test_delong_with_rare_defaults_equals_brute_force(decimals):
    generator = np.random.default_rng(decimals)
    default = (generator.random(5000) < 0.02).astype(int)
    first, second = np.exp(generator.normal(default, 1, (2, 5000))).round(decimals)
    gap, test = pairwise(first, default) - pairwise(second, default), paired_delong(first, second, default)
    assert (test.difference, test.standard_error) == pytest.approx((gap.mean(), delong_error(gap)), rel=1e-9)
