"""What happened to the loans: Aalen-Johansen and Kaplan-Meier curves, and life tables."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event, Prepayment
from validator.stats.survival.risk_sets import (
    Lifetimes,
    RiskSets,
    checked_horizons,
    final_events,
    risk_sets_for,
)


@dataclass(frozen=True)
class ObservedCurve:
    """The share of loans that have met a cause by each horizon; NaN where it is not estimable."""

    horizons: FloatArray
    rate: FloatArray
    standard_error: FloatArray
    lower: FloatArray
    upper: FloatArray
    events: IntArray  # cumulative
    at_risk: IntArray
    estimable: BoolArray


@dataclass(frozen=True)
class LifeTable:
    """One row an interval (start, end]. A hazard is the chance of the event in it for a loan alive at
    its start, and NaN where no loan is observed."""

    start: FloatArray
    end: FloatArray
    at_risk: IntArray  # loans observed at some time in the interval
    defaults: IntArray
    prepaid: IntArray
    matured: IntArray
    censored: IntArray
    default_hazard: FloatArray
    prepayment_hazard: FloatArray


def aalen_johansen(
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    cause: Event = Event.DEFAULT,
    confidence: float = 0.95,
) -> ObservedCurve:
    """The cumulative incidence of a `cause` by each of the `horizons`, when the ways to end compete.

    From `time`, `event` and `entry`, at each time t let n loans be at risk, d end by the cause, and e end by
    default, prepayment or maturity:

        S(t) = product over s <= t of (1 - e / n);   F(t) = sum over s <= t of S(s-) d / n
        var F(t) = sum over s <= t of [g^2 e / (n (n - e)) + S(s-)^2 d (n - d) / n^3 - 2 g S(s-) d / n^2]

    where g = F(t) - F(s). The band at `confidence` is normal on ln(-ln(1 - F)), and exact binomial where F is
    0 or 1.

    Source: the Aalen-Johansen estimator and its delta-method variance, as implemented in statsmodels,
    `CumIncidenceRight`.
    """
    return _curve(risk_sets_for(time, event, entry, "competing"), cause, horizons, confidence)


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    cause: Event = Event.DEFAULT,
    confidence: float = 0.95,
) -> ObservedCurve:
    """One minus the product-limit survival of a `cause` by each of the `horizons`; the other cause censors.

    From `time`, `event` and `entry`, with d of the n loans at risk ending by the cause at each time,
    F(t) = 1 - product over s <= t of (1 - d / n). The variance is Greenwood's, and the band at `confidence`
    is as in `aalen_johansen`.

    A matured loan has left for good, so maturity competes as it does there. Past the first maturity F is
    lower than a textbook estimate, which would have repaid loans go on defaulting like the rest.

    Source: Kaplan and Meier (1958), as given by Bai et al. (2021), Eq. 1 and 18. The treatment of maturity is
    this project's own.
    """
    sets = RiskSets.build(Lifetimes.build(time, event, entry), (cause, Event.MATURED))
    return _curve(sets, cause, horizons, confidence)


def observed_default_curve(
    time: ArrayLike,
    event: ArrayLike,
    horizons: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    prepayment: Prepayment = "competing",
    confidence: float = 0.95,
) -> ObservedCurve:
    """The observed default rate to set beside a predicted curve of that kind.

    It is `aalen_johansen` if `prepayment` is "competing" and `kaplan_meier` if it is "censoring", for the
    same `time`, `event`, `horizons`, `entry` and `confidence`.

    Source: this project's own pairing; Li et al. (2022), Section 3.2, treats prepayment as censoring.
    """
    estimator = aalen_johansen if Event.PREPAID in final_events(prepayment) else kaplan_meier
    return estimator(time, event, horizons, entry=entry, confidence=confidence)


def life_table(
    time: ArrayLike, event: ArrayLike, horizons: ArrayLike | None = None, *, entry: ArrayLike | None = None
) -> LifeTable:
    """Counts and hazards of default and prepayment, by interval.

    The intervals end at `horizons`, or else monthly. An interval's hazard is the `aalen_johansen` incidence
    from `time`, `event` and `entry`, restarted at the interval's start. Where all exits in it fall at one
    time, that is the events over the loans at risk.

    Source: the life tables of Li et al. (2022), Section 3.1, with the hazard of Bai et al. (2021), Eq. 18: a
    chance, where Li et al. give a rate per month survived.
    """
    sets = risk_sets_for(time, event, entry, "competing")
    last_month = max(np.ceil(sets.times[-1]), 1)
    end = np.arange(1.0, last_month + 1) if horizons is None else checked_horizons(horizons)
    edges = np.r_[0, np.searchsorted(sets.times, end, side="right")]
    left_by = np.vstack([np.zeros(len(Event), np.int64), sets.exits.cumsum(axis=0)])[edges]
    entered = len(sets.loans) - len(sets.late_entries) + np.searchsorted(sets.late_entries, end)
    at_risk = entered - left_by[:-1].sum(axis=1)
    hazards = np.full((len(end), len(Event)), np.nan)
    ended = sets.exits[:, list(sets.final)].sum(axis=1)
    for row in np.flatnonzero(at_risk > 0):
        # Each interval restarts the product, so a thin early risk set cannot spoil later rows.
        inside = slice(edges[row], edges[row + 1])
        exposed = np.maximum(sets.at_risk[inside], 1)
        alive = np.r_[1.0, np.cumprod(1 - ended[inside] / exposed)][:-1]
        hazards[row] = (alive / exposed) @ sets.exits[inside]
    counts = np.diff(left_by, axis=0)
    return LifeTable(
        start=np.r_[0.0, end[:-1]],
        end=end,
        at_risk=at_risk,
        defaults=counts[:, Event.DEFAULT],
        prepaid=counts[:, Event.PREPAID],
        matured=counts[:, Event.MATURED],
        censored=counts[:, Event.CENSORED],
        default_hazard=hazards[:, Event.DEFAULT],
        prepayment_hazard=hazards[:, Event.PREPAID],
    )


def _curve(sets: RiskSets, cause: Event, horizons: ArrayLike, confidence: float) -> ObservedCurve:
    if cause not in (Event.DEFAULT, Event.PREPAID):
        raise ValueError("cause must be default or prepayment")
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    months = checked_horizons(horizons)
    passed = np.searchsorted(sets.times, months, side="right")
    estimable = sets.estimable(months)
    incidence = sets.incidence(cause)
    rate = np.where(estimable, incidence[passed], np.nan)
    variance = np.array([_variance(sets, cause, incidence, count) for count in passed])
    error = np.where(estimable, np.sqrt(np.maximum(variance, 0)), np.nan)

    at_risk = sets.at_risk_at(months)
    ended = np.r_[0, sets.exits[:, list(sets.final)].sum(axis=1).cumsum()]
    known = at_risk + ended[np.searchsorted(sets.times, months)]
    lower, upper = _band(rate, error, known, confidence)
    events = np.r_[0, sets.exits[:, cause].cumsum()][passed]
    return ObservedCurve(months, rate, error, lower, upper, events, at_risk, estimable)


def _variance(sets: RiskSets, cause: Event, incidence: FloatArray, passed: int) -> float:
    """The delta-method variance, which is Greenwood's when nothing competes."""
    exposed = np.maximum(sets.at_risk[:passed], 1).astype(float)
    own, ended = sets.exits[:passed, cause], sets.exits[:passed, list(sets.final)].sum(axis=1)
    alive = sets.survival[:passed]
    still_to_come = incidence[passed] - incidence[1 : passed + 1]
    terms = (
        still_to_come**2 * ended / (exposed * np.maximum(exposed - ended, 1))
        + alive**2 * own * (exposed - own) / exposed**3
        - 2 * still_to_come * alive * own / exposed**2
    )
    return float(terms.sum())


def _band(rate: FloatArray, error: FloatArray, known: IntArray, confidence: float) -> list[FloatArray]:
    """A log-log band. At a rate of 0 or 1 it would have no width, so the exact binomial one stands in."""
    tail = (1 - confidence) / 2
    nobody, everybody = rate == 0, rate > 1 - 1e-12
    inner = np.where(nobody | everybody, 0.5, rate)
    hazard = -np.log1p(-inner)
    factor = np.exp(-ndtri(tail) * error / ((1 - inner) * hazard))
    exact = tail ** (1 / np.maximum(known, 1))
    return [
        np.select([nobody, everybody], [0.0, exact], -np.expm1(-hazard / factor)),
        np.select([nobody, everybody], [1 - exact, 1.0], -np.expm1(-hazard * factor)),
    ]
