"""What the choice of model is worth: in defaults avoided, in return earned, and in profit foreseen."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from validator.book.context import Context
from validator.book.section import Section
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.errors import NotEvaluated
from validator.evaluation.horizons import lifetime_rows
from validator.evaluation.models import MODEL_COLUMNS, named
from validator.record import Row
from validator.stats import survival
from validator.stats.discrimination import ScoreTable
from validator.study import portfolios, profit_errors
from validator.study.fold_scores import FoldScores, with_margins
from validator.study.multi_period import curves_of
from validator.study.one_year import study_repeats
from validator.study.profit_models import realised_returns
from validator.study.runner import study_predictions

_GRANTED = columns(defaults=("Defaults", Unit.COUNT), default_rate=("Default rate", Unit.RATE))
TABLES = {
    "study.approvals": TableSpec(
        "Defaults among the loans granted",
        MODEL_COLUMNS
        | columns(month=("By month", Unit.COUNT), share=("Approved", Unit.SHARE))
        | with_margins(_GRANTED),
    ),
    **portfolios.TABLES,
    **profit_errors.TABLES,
}


def granted_defaults(table: ScoreTable, share: float) -> float:
    """Defaults among this share of the loans, safest first. Loans tied at the edge are granted pro rata."""
    loans, defaults = (np.r_[0, np.cumsum(each)] for each in (table.loans, table.defaults))
    return float(np.interp(share * loans[-1], loans, defaults))


def _score_tables(context: Context) -> Iterator[tuple[str, float, ScoreTable]]:
    """Each model in each fold at the PD's horizon, and each curve at its last month too."""
    predictions = context.once(study_predictions)
    design, sample = predictions.design, predictions.design.book.sample
    for repeat in context.once(study_repeats):
        for fold in repeat.folds:
            tested = design.book.tested.where(fold.tests)
            yield from ((name, design.book.horizon, tested.scores(pd)) for name, pd in repeat.pds.items())
        if max(design.horizons, default=0) <= design.book.horizon:
            continue
        loans, last = lifetime_rows(sample), design.horizons[-1]
        for name, curves in curves_of(predictions, repeat.folds):
            for rows in (loans[fold.tests[loans]] for fold in repeat.folds):
                with suppress(survival.NotEstimableError):
                    seen = survival.censoring_weights(
                        sample["time"][rows], sample["event"][rows], last, prepayment=design.prepayment
                    )
                    bad, good = seen.weight * seen.defaulted, seen.weight * ~seen.defaulted
                    yield name, last, ScoreTable.build(curves[rows, -1], bad, good)


def _approvals(context: Context) -> list[Row]:
    settings, found = context.policy.study, FoldScores(context.policy.study)
    for name, month, table in _score_tables(context):
        for share in sorted(settings.approval_rates):
            defaults = granted_defaults(table, share)
            row = {
                "defaults": defaults * settings.folds,
                "default_rate": defaults / (share * table.loans.sum()),
            }
            found.add((name, month, share), row)
    return [
        named(key[0]) | {"month": key[1], "share": key[2]} | found.summary(key, _GRANTED)
        for key in found.rows
    ]


def run(context: Context) -> Output:
    predictions, output = (
        context.once(study_predictions),
        Output(tables={"study.approvals": _approvals(context)}),
    )
    book = predictions.design.book
    try:
        realised = realised_returns(book, output.notes)
    except NotEvaluated as reason:
        output.notes.append(f"There are no portfolios and no profit forecasts: {reason}.")
        return output
    output.notes.append(
        f"A loan's return is its profit a year of term, discounted at {100 * book.policy.lifetime.discount_rate:g}%. "
        f"It is known for {np.sum(~np.isnan(realised)):,} of {len(lifetime_rows(book.sample)):,} loans: "
        "those of vintages whose whole term has passed."
    )
    portfolios.measure(predictions, realised, output)
    profit_errors.measure(predictions, realised, output)
    return output


SECTION = Section(
    "worth", "What the choice is worth", run, portfolios.METRICS | profit_errors.METRICS, TABLES
)
