"""Cox's proportional-hazards model by Newton's method, with Efron ties, strata and late entry."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from validator.common.arrays import FloatArray, IntArray, blocks, floats
from validator.common.vocabulary import Event
from validator.engine.cores import own_cores, share
from validator.errors import FitError
from validator.stats.survival.cox_results import BaselineHazard, ChiSquareTest, CoxFit
from validator.stats.survival.partial_likelihood import (
    PART_ROWS,
    Denominators,
    Derivatives,
    EventTimes,
    derivatives,
)
from validator.stats.survival.risk_sets import Lifetimes

_GAIN_TOLERANCE = 1e-9  # in log-likelihood; the step that promises less is the last
_NEGLIGIBLE_SHIFT = 1e-7  # bounds the relative change in the information, so it need not be redone
_LAST_DIGITS = 1e-10  # nor need the likelihood and the baselines, after a step that moves no risk by more
_RANK_TOLERANCE = 1e-9  # information an event on a standardised column, beyond the earlier columns
_RUNAWAY_SPREAD = 20.0  # a standard deviation of log relative risks that only separation produces


@dataclass(frozen=True)
class _Stratum:
    label: float
    matrix: FloatArray  # centred
    scale: FloatArray  # what would standardise it
    events: EventTimes

    def log_risk(self, beta: FloatArray) -> FloatArray:
        log_risk, own = np.zeros(len(self.matrix)), beta / self.scale
        if beta.any():
            parts = blocks(len(log_risk), 4 * PART_ROWS)
            share(lambda rows: np.dot(self.matrix[rows], own, out=log_risk[rows]), parts)
        return log_risk


class _Point:
    """The penalised likelihood at some standardised coefficients."""

    def __init__(self, strata: list[_Stratum], beta: FloatArray, penalty: float) -> None:
        self.strata, self.beta, self.penalty = strata, beta, penalty
        self.log_risks = [stratum.log_risk(beta) for stratum in strata]
        self.parts = [Denominators(s.events, eta) for s, eta in zip(strata, self.log_risks, strict=True)]
        self.log_likelihood = sum(part.log_likelihood for part in self.parts)
        self.objective = self.log_likelihood - penalty * float(beta @ beta) / 2

    def summed(self, time_power: int = 0, origin: float = 0.0) -> Derivatives:
        terms = [
            derivatives(stratum.matrix, part, (stratum.events.times - origin) ** time_power)
            for stratum, part in zip(self.strata, self.parts, strict=True)
        ]
        score, information = np.sum([t.score for t in terms], 0), np.sum([t.information for t in terms], 0)
        scale = self.strata[0].scale
        return Derivatives(score / scale, information / scale / scale[:, None])


@threadpool_limits.wrap(limits=1, user_api="blas")  # the products are too narrow to gain from threads
def fit_cox(
    matrix: ArrayLike,
    time: ArrayLike,
    event: ArrayLike,
    *,
    cause: Event = Event.DEFAULT,
    entry: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    penalty: float = 0.0,
    diagnose: bool = True,
    max_iterations: int = 60,
    jobs: int = 1,
) -> CoxFit:
    """Cox's model of one `cause`: h(t, x) = h0(t) exp(x . b). Every other event ends a loan's time at risk.

    `matrix` holds x, with a column for each of `names`, and `time`, `event` and `entry` give the histories.
    `strata` holds a numeric label for each loan, and each stratum has its own h0. At an event time, let R be
    the sum of exp(x . b) over the loans at risk, and E that over the d loans with the event. Newton's method,
    in at most `max_iterations` steps, maximises Efron's log partial likelihood:

        sum over event times of [sum of the d loans' x . b - sum over k = 0..d-1 of ln(R - E k / d)]

    The baseline's step at that time is the sum over k of 1 / (R - E k / d).

    `penalty` is a ridge on the standardised coefficients; errors and tests are exact only without it. With
    `diagnose`, proportional hazards are tested by the score test for adding x * t. FitError is raised if
    there is no finite estimate. `jobs` threads share the work (-1 for all cores), and do not change the result.

    Source: Li et al. (2022), Section 3.1 and Eq. 8. The diagnostic is that of the R package survival,
    `cox.zph`, on untransformed time.
    """
    loans, values = Lifetimes.build(time, event, entry), floats(matrix)
    labels = np.zeros(len(loans)) if strata is None else floats(strata)
    if values.ndim != 2 or len(values) != len(loans) or labels.shape != loans.time.shape:
        raise ValueError("matrix and strata must hold one row for each loan")
    with own_cores(jobs):
        centre, span = _centre_and_span(values)
        if not np.isfinite(centre).all() or np.isnan(labels).any():
            raise ValueError("matrix and strata must hold no missing or infinite value")
        names = [f"x{index}" for index in range(values.shape[1])] if names is None else list(names)
        is_event = loans.event == cause
        events = int(is_event.sum())
        if events == 0:
            raise FitError(f"there are no {'defaults' if cause == Event.DEFAULT else 'prepayments'} to fit")

        if np.any(labels[1:] < labels[:-1]):
            order = np.argsort(labels, kind="stable")  # so that each stratum is a view, not a copy
            loans, labels, is_event, values = loans.take(order), labels[order], is_event[order], values[order]
        centred, scale = _centred(values, centre, span)
        groups = []
        for start, end in pairwise([0, *np.flatnonzero(labels[1:] != labels[:-1]) + 1, len(labels)]):
            times = EventTimes(loans.take(slice(start, end)), is_event[start:end])
            groups.append(_Stratum(float(labels[start]), centred[start:end], scale, times))

        null = _Point(groups, np.zeros(len(names)), penalty)
        slopes = null.summed()
        kept = independent_columns(slopes.information / events)
        kept_names = [names[index] for index in kept]
        best, slopes, iterations = _maximise(
            null, slopes, kept, kept_names, (span / scale)[kept], max_iterations
        )
        information = slopes.information[np.ix_(kept, kept)] + penalty * np.eye(len(kept))
        covariance = floats(np.linalg.inv(information))
        drift_statistics, drift_test = np.full(len(kept), np.nan), ChiSquareTest(0.0, 0)
        if diagnose and np.ptp(loans.time[is_event]) > 0:
            drift_statistics, drift_test = _proportionality_tests(
                best, kept, covariance, loans.time[is_event]
            )
    pooled = best.parts[0]
    if len(groups) > 1:
        pooled = Denominators(EventTimes(loans, is_event), np.concatenate(best.log_risks))
    return CoxFit(
        names=kept_names,
        columns=kept,
        dropped=[name for index, name in enumerate(names) if index not in kept],
        coefficients=(best.beta / scale)[kept],
        covariance=covariance / np.outer(scale[kept], scale[kept]),
        centre=centre[kept],
        loans=len(loans),
        events=events,
        iterations=iterations,
        log_likelihood=best.log_likelihood,
        null_log_likelihood=null.log_likelihood,
        baselines={group.label: _baseline(part) for group, part in zip(groups, best.parts, strict=True)},
        pooled_baseline=_baseline(pooled),
        drift_statistics=drift_statistics,
        proportional_hazards=drift_test,
    )


def _centre_and_span(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    if values.size == 0:
        return np.zeros(values.shape[1]), np.zeros(values.shape[1])
    if values.flags.f_contiguous:  # as from a DataFrame: each column is read from memory once
        centre, lowest, highest = np.array(share(lambda x: (x.mean(), x.min(), x.max()), values.T)).T
    else:
        centre, lowest, highest = share(lambda name: getattr(values, name)(axis=0), ("mean", "min", "max"))
    return centre, np.subtract(highest, lowest, out=np.zeros(len(centre)), where=np.isfinite(centre))


def _centred(values: FloatArray, centre: FloatArray, span: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Row by row in memory, with each column's standard deviation; infinity for one that does not vary."""
    centred = np.empty(values.shape)

    def squares(rows: slice) -> FloatArray:
        centred[rows] = part = values[rows] - centre
        return np.einsum("ij,ij->j", part, part)

    parts = blocks(len(values), 3_000)  # at a power of two, the columns would collide in the cache
    total = sum(share(squares, parts))
    return centred, np.where(span > 0, np.sqrt(total / len(values)), np.inf)


def _baseline(part: Denominators) -> BaselineHazard:
    return BaselineHazard(part.events.times, part.baseline_hazard())


def independent_columns(information: FloatArray) -> IntArray:
    """The columns that earlier ones do not determine, by Gaussian elimination on their cross-products."""
    remaining, kept = information.copy(), []
    for index in range(len(remaining)):
        if remaining[index, index] > _RANK_TOLERANCE:
            kept.append(index)
            remaining -= np.outer(remaining[index], remaining[index]) / remaining[index, index]
    return np.array(kept, dtype=np.int64)


def _maximise(
    point: _Point, slopes: Derivatives, kept: IntArray, names: list[str], span: FloatArray, limit: int
) -> tuple[_Point, Derivatives, int]:
    step, ridge = np.zeros(len(point.beta)), point.penalty * np.eye(len(kept))
    for iteration in range(1, limit + 1):
        score = slopes.score[kept] - point.penalty * point.beta[kept]
        try:
            step[kept] = np.linalg.solve(slopes.information[np.ix_(kept, kept)] + ridge, score)
        except np.linalg.LinAlgError:
            raise _separation(names, point.beta[kept]) from None
        if abs(score @ step[kept]) < _GAIN_TOLERANCE:
            # On a likelihood that only flattens out, the gain vanishes while the steps stay long.
            shift = np.abs(step[kept]) * span  # how far a column can move one log relative risk from another
            if (shift > 0.05).any():
                raise _separation(names, shift)
            if shift.sum() < _LAST_DIGITS:
                point.beta = point.beta + step
                return point, slopes, iteration
            best = _Point(point.strata, point.beta + step, point.penalty)
            return best, slopes if shift.sum() < _NEGLIGIBLE_SHIFT else best.summed(), iteration
        better = _line_search(point, step)
        if better is None:
            break
        point = better
        if max(log_risk.std() for log_risk in point.log_risks) > _RUNAWAY_SPREAD:
            raise _separation(names, point.beta[kept])
        slopes = point.summed()
    worst = names[int(np.argmax(np.abs(step[kept])))]
    raise FitError(f"no convergence in {limit} Newton steps: the coefficient of '{worst}' is still moving")


def _line_search(point: _Point, step: FloatArray) -> _Point | None:
    rounding = 1e-12 * abs(point.objective)
    for halvings in range(30):
        trial = _Point(point.strata, point.beta + step / 2**halvings, point.penalty)
        if trial.objective >= point.objective - rounding:
            return trial
    return None


def _separation(names: list[str], movement: FloatArray) -> FitError:
    size = np.abs(movement)
    culprits = ", ".join(f"'{names[index]}'" for index in np.flatnonzero(size >= size.max() / 2))
    return FitError(
        f"separation by {culprits}: the likelihood has no maximum, because the events are set apart "
        "perfectly. Leave the feature out or merge its levels."
    )


def _proportionality_tests(
    point: _Point, kept: IntArray, covariance: FloatArray, event_times: FloatArray
) -> tuple[FloatArray, ChiSquareTest]:
    """Score tests for adding column x time, which Grambsch and Therneau's test approximates."""
    block, origin = np.ix_(kept, kept), float(event_times.mean())
    linear, quadratic = point.summed(1, origin), point.summed(2, origin)
    score, cross = linear.score[kept], linear.information[block]
    variance = quadratic.information[block] - cross @ covariance @ cross
    size = len(event_times) * event_times.var()
    statistics = np.full(len(kept), np.nan)
    np.divide(score**2, np.diag(variance), out=statistics, where=np.diag(variance) > _RANK_TOLERANCE * size)
    free = independent_columns(variance / size)
    overall = score[free] @ np.linalg.solve(variance[np.ix_(free, free)], score[free])
    return statistics, ChiSquareTest(float(overall), len(free))
