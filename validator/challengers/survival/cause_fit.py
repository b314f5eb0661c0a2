"""One of CRPH's Cox models: the columns that its loans can support, and the best lag of those that have lags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from validator.challengers.encoding import FeatureEncoder, thin_levels
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.stats.survival.cox import fit_cox
from validator.stats.survival.cox_results import CoxFit
from validator.stats.survival.risk_sets import Lifetimes


@dataclass(frozen=True)
class CauseFit:
    cox: CoxFit  # its `columns` are positions among all of the encoder's
    dropped: dict[str, str]  # column: reason
    lag: int | None
    aic_by_lag: dict[int, float]


def fit_cause(
    cause: Event,
    encoder: FeatureEncoder,
    matrix: FloatArray,
    loans: Lifetimes,
    stratum: IntArray,
    lagged: Mapping[int, Sequence[str]],
    penalty: float,
) -> CauseFit:
    """`fit_cox` for one `cause` of the `loans`, with a baseline for each `stratum` and the ridge `penalty`.

    `matrix` is the output of `encoder`. `lagged` names, for each lag, the features that hold the
    macroeconomic series at that lag. One model is fitted for each, and that with the least
    AIC = 2 * coefficients - 2 * log partial likelihood is kept.

    Source: Li et al. (2022), Section 4, and the notes to Tables 2 and 4.
    """
    names, has_event = np.array(encoder.names_, dtype=object), loans.event == cause
    thin = thin_levels(matrix, has_event, np.full(len(matrix), has_event.mean()), few=10)

    def fit(used: BoolArray) -> CoxFit:
        model = fit_cox(
            matrix if used.all() else matrix[:, used],
            loans.time,
            loans.event,
            cause=cause,
            entry=loans.entry,
            strata=stratum,
            names=list(names[used]),
            penalty=penalty,
        )
        return replace(model, columns=np.flatnonzero(used)[model.columns])

    at_lag = {lag: np.isin(encoder.sources_, list(features)) for lag, features in lagged.items()}
    unlagged = ~np.logical_or.reduce([np.zeros(len(names), dtype=bool), *at_lag.values()])
    fits = {lag: fit(~thin & (unlagged | own)) for lag, own in at_lag.items()}
    best = min(fits, key=lambda lag: fits[lag].aic, default=None)
    cox = fit(~thin) if best is None else fits[best]
    dropped = (
        dict.fromkeys(encoder.constant_, "does not vary")
        | dict.fromkeys(names[thin], "a small level with no events")
        | dict.fromkeys(cox.dropped, "collinear with earlier columns or the strata")
    )
    return CauseFit(cox, dropped, best, {lag: each.aic for lag, each in fits.items()})
