"""How well a score ranks defaulters. A higher score means riskier, and ties count half."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtr

from validator.common.arrays import FloatArray, floats, frequencies, slots_among, sum_by


@dataclass(frozen=True)
class ScoreTable:
    """Defaults and non-defaults at each distinct score, lowest score first."""

    score: FloatArray
    defaults: FloatArray
    non_defaults: FloatArray

    @classmethod
    def build(cls, score: ArrayLike, defaults: ArrayLike, non_defaults: ArrayLike | None = None) -> Self:
        """From rows of loans (`defaults` is 0 or 1), or from rows that carry both counts or weights."""
        values, (bad, good) = floats(score), _both_classes(defaults, non_defaults)
        distinct, loans = frequencies(values, bad + good)
        rows = np.flatnonzero(bad)  # only the defaulters need placing, which is quickest in their order
        rows = rows[np.argsort(values[rows])]
        bad = sum_by(np.searchsorted(distinct, values[rows]), bad[rows], len(distinct))
        good = np.where(loans - bad > 1e-12 * loans, loans - bad, 0)
        used = bad + good > 0
        return cls(distinct[used], bad[used], good[used])

    @property
    def loans(self) -> FloatArray:
        return self.defaults + self.non_defaults

    @property
    def has_both_classes(self) -> bool:
        return bool(self.defaults.any() and self.non_defaults.any())


@dataclass(frozen=True)
class AucDifference:
    difference: float
    standard_error: float
    p_value: float  # two-sided
    p_better: float  # one-sided: the first score ranks better


def _both_classes(defaults: ArrayLike, non_defaults: ArrayLike | None) -> tuple[FloatArray, FloatArray]:
    bad = floats(defaults)
    return bad, 1 - bad if non_defaults is None else floats(non_defaults)


def _share_below(weights: FloatArray) -> FloatArray:
    return (np.cumsum(weights) - weights / 2) / weights.sum()


def _variance_of_mean(values: FloatArray, weights: FloatArray) -> float:
    total = weights.sum()
    if total <= 1:
        return np.nan
    return float(weights @ (values - weights @ values / total) ** 2 / (total - 1) / total)


def auc(table: ScoreTable) -> float:
    """The chance that a defaulter scores above a non-defaulter.

    Over all pairs of a defaulter and a non-defaulter in `table`, AUC = mean of u, where u is 1 if the
    defaulter's score is higher, 1/2 if the two are equal and 0 otherwise. NaN without both classes.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.4.1 and
    Annex 3.1.
    """
    if not table.has_both_classes:
        return np.nan
    return float(table.defaults @ _share_below(table.non_defaults) / table.defaults.sum())


def auc_standard_error(table: ScoreTable) -> float:
    """DeLong's standard error of the AUC.

    With u as in `auc`, let V10 be each defaulter's mean u over the non-defaulters of `table`, and V01 each
    non-defaulter's mean u over the defaulters:

        s^2 = var(V10) / defaulters + var(V01) / non-defaulters

    The variances divide by n - 1. NaN without two loans of each class.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, Annex 3.1.
    """
    if not table.has_both_classes:
        return np.nan
    among_defaults = _variance_of_mean(_share_below(table.non_defaults), table.defaults)
    among_others = _variance_of_mean(_share_below(table.defaults), table.non_defaults)
    return float(np.sqrt(among_defaults + among_others))


def upper_tail(difference: float, standard_error: float) -> float:
    """One-sided normal p-value, small when a difference is clearly positive.

    p = 1 - Phi(`difference` / `standard_error`). At a standard error of zero it is 0, 1/2 or 1, as the
    difference is positive, zero or negative.

    Source: ECB (2019), Instructions for reporting the validation results of internal models, 2.5.4.1, for the
    AUC's fall from its initial value.
    """
    if standard_error == 0:
        return 0.5 if difference == 0 else float(difference < 0)
    return float(ndtr(-difference / standard_error))


def _placements(
    bad_score: FloatArray, bad: FloatArray, good_score: FloatArray, good: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each defaulter and each non-defaulter, the share of the other class that scores below it.

    Only the defaulters' scores are sorted; the many others are placed among them.
    """
    edges, position = np.unique(bad_score, return_inverse=True)
    bad_slot, good_slot, slots = 2 * position + 1, slots_among(edges, good_score), 2 * len(edges) + 1
    good_below, bad_below = (
        _share_below(sum_by(good_slot, good, slots)),
        _share_below(sum_by(bad_slot, bad, slots)),
    )
    return good_below[bad_slot], bad_below[good_slot]


def paired_delong(
    first: ArrayLike, second: ArrayLike, defaults: ArrayLike, non_defaults: ArrayLike | None = None
) -> AucDifference:
    """The AUC of the `first` score less that of the `second` on the same loans, with its test.

    `defaults` is 0 or 1 for each loan, or a count beside `non_defaults`. With each score's V10 and V01 as in
    `auc_standard_error`:

        s^2 = var(V10 first - V10 second) / defaulters + var(V01 first - V01 second) / non-defaulters

    With z = difference / s, `p_value` is 2 Phi(-|z|) and `p_better` is 1 - Phi(z).

    Source: DeLong et al. (1988), as implemented in the R package pROC, `roc.test`.
    """
    bad, good = _both_classes(defaults, non_defaults)
    if not (bad.any() and good.any()):
        return AucDifference(np.nan, np.nan, np.nan, np.nan)
    is_bad, is_good = bad > 0, good > 0
    bad, good = bad[is_bad], good[is_good]
    one, other = (_placements(s[is_bad], bad, s[is_good], good) for s in map(floats, (first, second)))
    gap, other_gap = one[0] - other[0], one[1] - other[1]
    difference = float(bad @ gap / bad.sum())
    error = float(np.sqrt(_variance_of_mean(gap, bad) + _variance_of_mean(other_gap, good)))
    return AucDifference(
        difference, error, 2 * upper_tail(abs(difference), error), upper_tail(difference, error)
    )


def ks(table: ScoreTable) -> float:
    """The Kolmogorov-Smirnov distance between the scores of defaulters and of the others.

    KS = max over s of |F1(s) - F0(s)|, where F1 and F0 are the shares of the defaulters and of the
    non-defaulters in `table` that score s or less. NaN without both classes.

    Source: as used by Bai et al. (2021), Section 3.5.
    """
    if not table.has_both_classes:
        return np.nan
    gap = table.non_defaults / table.non_defaults.sum() - table.defaults / table.defaults.sum()
    return float(np.abs(np.cumsum(gap)).max())


def isotonic_blocks(table: ScoreTable) -> ScoreTable:
    """Neighbouring scores pooled until the default rate rises; each block is scored by its rate.

    The rates are the non-decreasing f that minimises the sum of (y - f(score))^2 over the loans of `table`,
    with y = 1 for a default. They are found by pooling adjacent violators.

    Source: Xia et al. (2022), Section 4.3.3; computed by SciPy, `isotonic_regression`.
    """
    fit = scipy.optimize.isotonic_regression(table.defaults / table.loans, weights=table.loans)
    starts = fit.blocks[:-1]
    bad, good = np.add.reduceat(table.defaults, starts), np.add.reduceat(table.non_defaults, starts)
    return ScoreTable(bad / (bad + good), bad, good)


def h_measure(table: ScoreTable, severity_ratio: float | None = None) -> float:
    """Hand's H: the share of misclassification loss that the score saves, averaged over costs.

    A false alarm costs c and a missed default 1 - c. With pi1 the default rate of `table`, pi0 = 1 - pi1, and
    FPR and FNR the shares of non-defaulters declined and of defaulters accepted:

        L(c) = min over cut-offs of c pi0 FPR + (1 - c) pi1 FNR
        H    = 1 - E[L(c)] / E[min(c pi0, (1 - c) pi1)],   c ~ Beta(2, 1 + 1 / severity_ratio)

    `severity_ratio` defaults to pi1 / pi0. NaN without both classes.

    Source: Hand (2009), with the cost distribution of the R package hmeasure 1.0-2, `HMeasure`.
    """
    if not table.has_both_classes:
        return np.nan
    bad, good = table.defaults.sum(), table.non_defaults.sum()
    a, b = 2.0, 1 + 1 / (bad / good if severity_ratio is None else severity_ratio)

    def least_loss(defaults: FloatArray, others: FloatArray) -> float:
        # A block of the ROC hull is declined exactly when a false alarm costs less than its default rate.
        rate = defaults / (defaults + others)
        return float(
            np.sum(others * a * betainc(a + 1, b, rate) + defaults * b * betainc(b + 1, a, 1 - rate))
        )

    hull = isotonic_blocks(table)
    return 1 - least_loss(hull.defaults, hull.non_defaults) / least_loss(bad, good)


@dataclass(frozen=True)
class RankingCurve:
    """Shares flagged as the cut-off falls: ROC is defaults on non-defaults, CAP defaults on loans."""

    loans: FloatArray
    defaults: FloatArray
    non_defaults: FloatArray


def ranking_curve(table: ScoreTable, max_points: int = 100) -> RankingCurve:
    """The points of the ROC and CAP curves.

    For each cut-off in `table`, highest first, it gives the shares of all loans, of defaulters and of
    non-defaulters that score at or above it. At most `max_points` are kept, spaced evenly along the ROC
    curve.

    Source: Medina-Olivares et al. (2022), Section 4.4, for the ROC curve. The thinning is this project's own.
    """
    loans, bad, good = (
        np.concatenate([[0], np.cumsum(weights[::-1])]) / weights.sum()
        for weights in (table.loans, table.defaults, table.non_defaults)
    )
    if len(loans) <= max_points:
        return RankingCurve(loans, bad, good)
    travelled = bad + good
    kept = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], max_points)))
    return RankingCurve(loans[kept], bad[kept], good[kept])
