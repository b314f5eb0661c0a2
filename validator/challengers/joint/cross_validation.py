"""Out-of-fold forecasts by landmark, with what then happened to each loan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validator.challengers.joint.histories import Histories
from validator.challengers.joint.model import JointModel, require_whole
from validator.challengers.joint.specification import specification_named
from validator.common.arrays import FloatArray, IntArray
from validator.common.vocabulary import Event
from validator.errors import FitError, refusal
from validator.stats.folds import deal


@dataclass(frozen=True, eq=False)
class LandmarkForecasts:
    """One entry for each loan that has a row at the landmark, in the order of `Histories.ids`."""

    landmark: int
    ids: NDArray[Any]
    source_row: IntArray  # of the landmark's row, in the arrays given to `Histories.build`
    fold: IntArray
    remaining: IntArray  # periods from the landmark to the end of the loan's last row: 1 or more
    event: IntArray  # that of the last row, even beyond the window
    curves: dict[str, FloatArray]  # by specification; column k is default within k + 1 periods
    intervals: dict[str, FloatArray] = field(default_factory=dict)  # the 95% lower and upper, for the window


def choose_landmarks(histories: Histories, window: int, count: int = 5, min_defaults: int = 20) -> list[int]:
    """Up to `count` ages spread over the loans' lives; none if no age can be judged.

    An age qualifies if its loans in `histories` show `min_defaults` defaults within the `window` and as many
    survivors of it, and if most of them have an earlier row to learn from. Where more qualify, the quantiles
    (k - 1/2) / `count` of their loan-periods are taken.

    Source: this project's own. Medina-Olivares et al. (2022), Section 6.2, use every month from 6 to 24.
    """
    require_whole("window", window, 1)
    require_whole("count", count, 1)
    remaining, event = _outcomes(histories, np.arange(len(histories.loan)))
    defaults = (event == Event.DEFAULT) & (remaining <= window)
    survivors = ~defaults & ((remaining >= window) | (event == Event.MATURED))
    has_past = histories.age > histories.age[histories.first_row][histories.loan]
    ages, index, loans = np.unique(histories.age, return_inverse=True, return_counts=True)
    fewer = np.minimum(np.bincount(index, defaults), np.bincount(index, survivors))
    suitable = (fewer >= min_defaults) & (np.bincount(index, has_past) > loans / 2)
    if suitable.sum() <= count:
        return ages[suitable].tolist()
    # Quantiles of the loan-periods, so that a thin tail of old loans does not draw landmarks to it.
    quantiles = (np.arange(count) + 0.5) / count
    chosen = np.quantile(ages[suitable], quantiles, weights=loans[suitable], method="inverted_cdf")
    return np.unique(chosen).astype(int).tolist()


def _assign_folds(histories: Histories, folds: int, seed: int) -> IntArray:
    """By loan, with defaulters dealt evenly. The order of the input rows has no effect."""
    shuffled = np.random.default_rng(seed).permutation(histories.loans)
    defaulted = histories.event[histories.last_row] == Event.DEFAULT
    return deal(np.argsort(shuffled), defaulted) % folds


def _down_sampled(histories: Histories, non_default_share: float, seed: int) -> Histories:
    kept = histories.event[histories.last_row] == Event.DEFAULT
    wanted = round(kept.sum() * non_default_share / (1 - non_default_share))
    kept[np.random.default_rng(seed).permutation(np.flatnonzero(~kept))[:wanted]] = True
    return histories.subset(kept)


def cross_validate(
    histories: Histories,
    window: int,
    specifications: Sequence[str] = ("m0", "m5"),
    landmarks: Sequence[int] | None = None,
    folds: int = 3,
    seed: int = 0,
    ar_order: int = 1,
    nodes: int = 5,
    non_default_share: float | None = None,
) -> list[LandmarkForecasts]:
    """Out-of-fold forecasts of default within `window` periods of each of the `landmarks`.

    The loans of `histories` are dealt into `folds`, with defaulters spread evenly. For each fold and each of
    the `specifications`, a `JointModel` with `ar_order` and `nodes` is fitted to the other folds alone,
    scales and knots included. Without `landmarks`, those of `choose_landmarks` are used. Folds depend on the
    loans and the `seed` alone, so separate calls for separate specifications can be compared.

    With `non_default_share`, loans that never default are dropped at random from each training set until they
    make up at most that share of it. The held-out loans all stay, and the forecasts are not corrected.

    Source: the design of Medina-Olivares et al. (2022), Section 6.2 and Appendix F.
    """
    require_whole("window", window, 1)
    require_whole("folds", folds, 2)
    for name in specifications:
        specification_named(name)
    if non_default_share is not None and not 0 < non_default_share < 1:
        message = f"non_default_share must lie between 0 and 1, not {non_default_share!r}."
        raise refusal("argument_out_of_range", message)
    fold = _assign_folds(histories, folds, seed)
    results = []
    for landmark in choose_landmarks(histories, window) if landmarks is None else landmarks:
        require_whole("landmark", landmark, 0)
        rows = np.flatnonzero(histories.age == landmark)
        loans = histories.loan[rows]
        curves = {name: np.empty((len(rows), window)) for name in specifications}
        about = histories.ids[loans], histories.source_row[rows], fold[loans]
        intervals = {name: np.empty((len(rows), 2)) for name in specifications}
        results.append(
            LandmarkForecasts(int(landmark), *about, *_outcomes(histories, rows), curves, intervals)
        )

    for index in range(folds if results else 0):
        training, held_out = histories.subset(fold != index), histories.subset(fold == index)
        if non_default_share is not None:
            training = _down_sampled(training, non_default_share, seed)
        for name in specifications:
            try:
                model = JointModel(name, ar_order, nodes).fit(training)
            except FitError as error:
                raise FitError(f"{name}, without fold {index + 1} of {folds}: {error}") from error
            for result in results:
                forecast, own = model.predict_default(held_out, result.landmark, window), result.fold == index
                result.curves[name][own] = forecast.curve
                result.intervals[name][own] = np.column_stack([forecast.lower, forecast.upper])
    return results


def _outcomes(histories: Histories, rows: IntArray) -> tuple[IntArray, IntArray]:
    last = histories.last_row[histories.loan[rows]]
    return histories.age[last] - histories.age[rows] + 1, histories.event[last]
