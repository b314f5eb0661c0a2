import numpy as np
import pytest
from pytest import approx
from scipy.stats import genpareto, norm, t

from validator.stats.importance_sampling import pareto_smoothed


@pytest.mark.parametrize("shape", [0.1, 0.5, 0.9])
def test_the_shape_of_a_pareto_tail_is_recovered(shape):
    quantiles = genpareto.ppf((np.arange(100_000) + 0.5) / 100_000, shape)
    found = pareto_smoothed(np.log(quantiles))
    assert found.pareto_k == approx(shape, abs=0.02)
    np.testing.assert_allclose(found.weights[:-5], quantiles[:-5] / quantiles.sum(), rtol=0.1)


def test_a_wide_proposal_gives_the_targets_moments_and_a_narrow_one_is_flagged():
    draws = t.rvs(5, size=10_000, random_state=0)
    wide = pareto_smoothed(norm.logpdf(draws, 0.5, 0.8) - t.logpdf(draws, 5))
    assert wide.weights @ draws == approx(0.5, abs=0.03)
    assert wide.pareto_k < 0.5 and wide.pareto_k_limit == 0.7
    draws = norm.rvs(size=(10_000, 5), random_state=0)
    narrow = pareto_smoothed(np.sum(norm.logpdf(draws, 0, 4) - norm.logpdf(draws), axis=1))
    assert narrow.pareto_k > narrow.pareto_k_limit


def test_one_draw_with_all_the_weight_is_never_reliable():
    found = pareto_smoothed(np.r_[0, np.full(99, -np.inf)])
    assert (found.pareto_k, found.effective_draws) == (np.inf, 1)
