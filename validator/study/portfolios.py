"""The realised return of loans picked by rate, by PD or by expected return (Wang et al., Eq. 7, Appendix D)."""

from collections.abc import Iterator

import numpy as np

from validator.common.arrays import FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output
from validator.evaluation.models import LABELS, SUBMITTED, SurvivalSpec
from validator.record import Row
from validator.stats import profit, survival
from validator.stats.comparison import finner
from validator.study.design import Design, Fold
from validator.study.fold_scores import FoldScores, with_margins
from validator.study.multi_period import curves_of
from validator.study.runner import Predictions

_EARNED = columns(earned=("Return", Unit.RATE), weighted=("Return, optimised weights", Unit.RATE))
_STRATEGIES = {
    "all": "Every loan",
    "rate": "Highest interest rate",
    "pd": "Lowest PD",
    "err": "Highest expected return",
}
METRICS = metrics_from(
    "Counted from the submission",
    "study",
    portfolio_loans=("Loans that portfolios are picked from", Unit.COUNT),
)
TABLES = {
    "study.portfolios": TableSpec(
        "Realised return of the loans picked",
        columns(
            strategy=("Strategy", Unit.TEXT), name=("Name", Unit.TEXT), picked_by=("Picked by", Unit.TEXT)
        )
        | columns(share=("Share picked", Unit.SHARE))
        | with_margins(_EARNED)
        | columns(rate_p=("p against picking by rate", Unit.P_VALUE)),
    ),
}


def return_rates(design: Design, curves: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
    """Each loan's PD over its term, and Wang's expected return rate a year; over all rows, NaN outside `rows`."""
    sample, months = design.book.sample, np.array(design.horizons)
    pd, expected = np.full((2, len(sample)), np.nan)
    for term in np.unique(sample["term"][rows]):
        own, ends = rows[sample["term"][rows] == term], np.r_[months[months < term], term]
        curve = survival.interpolate(curves[own], months, ends)
        # Eq. 7 sets interest against the loss over the whole term, so the interest must span it too.
        interest = profit.instalment(sample["rate"][own], term) * term - 1
        pd[own] = curve[:, -1]
        expected[own] = profit.annualised(profit.expected_return_rate(interest, curve, ends), term)
    return pd, expected


def _strategies(
    predictions: Predictions, folds: list[Fold], rows: IntArray, with_curves: bool
) -> Iterator[tuple[str, str, FloatArray, FloatArray | None]]:
    """The strategy, its model, what it picks the highest of, and the PD that sets its weights."""
    book = predictions.design.book
    yield "rate", "", book.sample["rate"], None
    curves = dict(curves_of(predictions, folds)) if with_curves else {}
    pds = {name: predictions.pd(name, folds) for name in predictions.fitted() if name not in curves}
    pds |= {SUBMITTED: book.pd} if book.sample.has("pd") and SUBMITTED not in curves else {}
    yield from (("pd", name, -pd, pd) for name, pd in pds.items())
    for name, curve in curves.items():
        pd, expected = return_rates(predictions.design, curve, rows)
        yield "pd", name, -pd, pd
        yield "err", name, expected, pd


def measure(predictions: Predictions, realised: FloatArray, output: Output) -> None:
    design, rows = predictions.design, np.flatnonzero(~np.isnan(realised))
    sample, found = design.book.sample, FoldScores(design.settings)
    covered = rows[sample["term"][rows] <= max(design.horizons, default=0)]
    with_curves = bool(len(covered) and predictions.fitted(SurvivalSpec))
    if predictions.fitted(SurvivalSpec) and len(covered) < len(rows):
        remedy = f"the curves end at month {design.horizons[-1]:g}, and `horizons` can lengthen them."
        output.notes.append(
            f"Portfolios are picked from the {counted(len(covered), 'loan')} whose term the curves cover: {remedy}"
            if with_curves
            else f"No portfolio is picked by expected return, which needs a curve over the whole term: {remedy}"
        )
    rows = covered if with_curves else rows
    output.add("study", portfolio_loans=len(rows))
    for folds in predictions.repeats:
        # The seeded order settles ties, so that the file's order does not.
        offered = [part for fold in folds if len(part := fold.order.ordered(rows[fold.tests[rows]]))]
        for part in offered:
            found.add(("all", "", 1.0), {"earned": realised[part].mean()})
        for strategy, name, merit, pd in _strategies(predictions, folds, rows, with_curves):
            for part in offered:
                ranked = part[np.argsort(-merit[part], kind="stable")]
                for share in sorted(design.settings.portfolio_shares):
                    picked = ranked[: max(1, round(share * len(part)))]
                    row = {"earned": realised[picked].mean()}
                    if pd is not None:
                        row["weighted"] = (
                            profit.portfolio_weights(sample["rate"][picked], pd[picked]) @ realised[picked]
                        )
                    found.add((strategy, name, share), row)
    output.tables["study.portfolios"] = _portfolio_rows(found)


def _portfolio_rows(found: FoldScores) -> list[Row]:
    keys = sorted(found.rows, key=lambda key: list(_STRATEGIES).index(key[0]))
    raw = [found.change(key, ("rate", "", key[2]), "earned").p_value if key[1] else np.nan for key in keys]
    return [
        {"strategy": strategy, "name": name or None, "share": share, "rate_p": adjusted}
        | {"picked_by": ": ".join(filter(None, [_STRATEGIES[strategy], LABELS.get(name)]))}
        | found.summary((strategy, name, share), _EARNED)
        for (strategy, name, share), adjusted in zip(keys, finner(raw), strict=True)
    ]
