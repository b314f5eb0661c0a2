"""The long-run level of the PDs, when each year has a common factor of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logit, logsumexp, ndtr, ndtri

from validator.common.arrays import FloatArray, IntArray, sum_by

# Nil is for PDs that follow the year; the top is about Basel's highest correlation.
CORRELATIONS = np.r_[0, np.geomspace(0.001, 0.25, 12)]
_PRIOR = np.r_[0.15, np.full(12, 0.85 / 12)]
_NODES = np.linspace(-7, 7, 57)  # in standard errors of the level
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2

MeanPds = Callable[
    [FloatArray], FloatArray
]  # from shifts in log-odds to each window's mean PD, on a last axis


@dataclass(frozen=True)
class LevelPosterior:
    """The `shift` in log-odds that makes the PDs right in the long run, on a grid with the asset `correlation`.

    Each node stands for shifts within half its `width`. Each has its `weight`, and `log_evidence` is
    the marginal likelihood.

    Source: this project's own; see `level_posterior`.
    """

    shift: FloatArray
    width: FloatArray
    correlation: FloatArray
    weight: FloatArray
    log_evidence: float

    def chance_at_most(self, shift: FloatArray | float) -> FloatArray:
        covered = (np.asarray(shift)[..., None] - self.shift) / self.width + 0.5
        return np.minimum(np.clip(covered, 0, 1) @ self.weight, 1)

    def quantile(self, shares: FloatArray | float) -> FloatArray:
        ends = np.r_[self.shift - self.width / 2, self.shift + self.width / 2]
        order, density = np.argsort(ends), self.weight / self.width
        between = np.maximum(np.cumsum(np.r_[density, -density][order])[:-1], 0) * np.diff(ends[order])
        return np.interp(shares, np.r_[0, np.cumsum(between)], ends[order])


def _rates(mean_pds: MeanPds, shift: FloatArray) -> FloatArray:
    return np.clip(mean_pds(shift), 1e-12, 1 - 1e-12)


def _over_factors(
    threshold: FloatArray, loading: FloatArray, defaults: FloatArray, loans: FloatArray, precision: FloatArray
) -> FloatArray:
    """The log-likelihood with the years' factors integrated out by Laplace's method."""
    others, factor = loans - defaults, np.zeros_like(threshold)
    for _ in range(50):
        probit = threshold + loading * factor
        log_bad, log_good, log_density = (
            log_ndtr(probit),
            log_ndtr(-probit),
            -(probit**2) / 2 - _LOG_ROOT_TWO_PI,
        )
        up, down = np.exp(log_density - log_bad), np.exp(log_density - log_good)
        bend = loading**2 * (defaults * up * (up + probit) + others * down * (down - probit))
        information = precision + bend[..., None] * np.eye(len(loans))
        slope = loading * (defaults * up - others * down) - factor @ precision
        step = np.linalg.solve(information, slope[..., None])[..., 0]
        if np.abs(step).max() < 1e-5:
            break
        factor += step
    fit = np.sum(defaults * log_bad + others * log_good - factor * (factor @ precision) / 2, axis=-1)
    return fit + (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(information)[1]) / 2


def _grid(
    defaults: FloatArray, loans: FloatArray, mean_pds: MeanPds, loading: FloatArray, persistence: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each loading, a rough estimate of the shift, its standard error, and sampling's share of its variance."""
    rate, pooled = (defaults.sum() + 0.5) / (loans.sum() + 1), np.zeros(1)
    for _ in range(12):
        pooled += logit(rate) - logit(_rates(mean_pds, pooled) @ loans / loans.sum())
    pd = _rates(mean_pds, pooled)[0]
    information = loans * pd * (1 - pd)
    swing = loading[:, None] * np.exp(-(ndtri(rate) ** 2) / 2 - _LOG_ROOT_TWO_PI) / (rate * (1 - rate))
    weight = 1 / (1 / information + swing**2 * (1 + persistence) / (1 - persistence))
    excess = (defaults + 0.5 * loans / loans.sum()) / (loans * pd)
    total = weight.sum(axis=1)
    return pooled + np.log(weight @ excess / total), total**-0.5, total / information.sum()


def level_posterior(
    defaults: FloatArray,
    loans: FloatArray,
    mean_pds: MeanPds,
    *,
    years: FloatArray | None = None,
    persistence: float = 0.0,
) -> LevelPosterior:
    """The long-run level of the PDs, from the `defaults` and `loans` of several windows.

    In window t, loans default independently at Phi((G(p_t(m)) + sqrt(rho) z_t) / sqrt(1 - rho)), whose mean over
    the standard normal factor z_t is p_t(m): its mean PD after a shift m in log-odds (`mean_pds`). Factors k `years`
    apart have the correlation `persistence` ** k. The factors and rho are integrated out; rho is nil with a
    prior chance of 0.15, and otherwise log-uniform from 0.001 to 0.25. Without `years`, rho is nil and this is
    Jeffreys' posterior. The prior of m is Jeffreys' as far as sampling causes its error, and otherwise flat.

    Source: the one-factor model of BCBS (2005), Working Paper 14, pp. 48-51; the priors are this project's own.
    """
    used = slice(1 if years is None else None)
    correlation, at = CORRELATIONS[used], np.arange(len(loans)) if years is None else years
    loading = np.sqrt(correlation / (1 - correlation))
    centre, error, sampled = _grid(defaults, loans, mean_pds, loading, persistence)
    shift = centre[:, None] + error[:, None] * _NODES
    threshold = ndtri(_rates(mean_pds, shift)) / np.sqrt(1 - correlation)[:, None, None]
    precision = np.linalg.inv(persistence ** np.abs(at[:, None] - at))
    width = np.broadcast_to(error[:, None] * (_NODES[1] - _NODES[0]), shift.shape)
    rate = _rates(mean_pds, shift) @ loans / loans.sum()
    jeffreys = np.log(rate * (1 - rate)) / 2
    prior = sampled[:, None] * (jeffreys - jeffreys[:, [len(_NODES) // 2]]) + np.log(
        _PRIOR[used, None] * width
    )
    log_weight = prior + _over_factors(threshold, loading[:, None, None], defaults, loans, precision)
    evidence = float(logsumexp(log_weight))
    weight = np.exp(log_weight - evidence).ravel()
    return LevelPosterior(shift.ravel(), width.ravel(), np.repeat(correlation, len(_NODES)), weight, evidence)


def mixture(
    posteriors: Sequence[LevelPosterior], priors: Sequence[float]
) -> tuple[LevelPosterior, FloatArray]:
    """The average of several models' `posteriors`, and their chances: `priors` times evidence, rescaled.

    Source: this project's own; this is Bayes' rule.
    """
    log_chance = np.log(priors) + [each.log_evidence for each in posteriors]
    evidence = float(logsumexp(log_chance))
    chances = np.exp(log_chance - evidence)
    shift, width, correlation = (
        np.concatenate([getattr(each, name) for each in posteriors])
        for name in ("shift", "width", "correlation")
    )
    weight = np.concatenate([chance * each.weight for chance, each in zip(chances, posteriors, strict=True)])
    return LevelPosterior(shift, width, correlation, weight, evidence), chances


def next_year_p_value(earlier: LevelPosterior, defaults: float, loans: float, mean_pd: FloatArray) -> float:
    """The chance of so many `defaults` in `loans`, or more, given the level and spread of the `earlier` years.

    `mean_pd` is the year's mean PD at each of the posterior's shifts. The year's default rate, on the probit scale,
    is taken as normal about G(PD) / sqrt(1 - rho), with the variance rho / (1 - rho) plus that of sampling.

    Source: the one-factor model of BCBS (2005), Working Paper 14, pp. 48-51; the test is this project's own.
    """
    own = 1 - earlier.correlation
    seen, due = (
        ndtri((defaults + 0.5) / (loans + 1)),
        ndtri(np.clip(mean_pd, 1e-12, 1 - 1e-12)) / np.sqrt(own),
    )
    between = (seen + due) / 2
    sampling = np.exp(log_ndtr(between) + log_ndtr(-between) + between**2 + 2 * _LOG_ROOT_TWO_PI) / loans
    return float(earlier.weight @ ndtr((due - seen) / np.sqrt(earlier.correlation / own + sampling)))


def pds_under_factors(
    pd: FloatArray, correlation: FloatArray, loans: FloatArray, window: IntArray, defaults: FloatArray
) -> FloatArray:
    """Each `pd` given the common factor z that explains its `window`'s number of `defaults`.

    With R the asset `correlation`, PD(z) = Phi((G(PD) + sqrt(R) z) / sqrt(1 - R)). z is found by bisection
    within [-6, 6], so that the sum of `loans` x PD(z) over the window is its defaults.

    Source: BCBS (2023), Basel Framework, CRE31.5, with the year's factor in place of G(0.999).
    """
    centre, loading = ndtri(pd) / np.sqrt(1 - correlation), np.sqrt(correlation / (1 - correlation))
    factor = np.zeros(len(defaults))
    for step in 3 / 2.0 ** np.arange(30):
        given = ndtr(centre + loading * factor[window])
        factor += np.where(sum_by(window, loans * given, len(defaults)) < defaults, step, -step)
    return given
