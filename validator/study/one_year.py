"""The eleven measures of Xia et al. for every model, fold by fold."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.book.section import Section
from validator.book.subgroups import error_against
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.formatting import listed
from validator.common.output import Output
from validator.evaluation import measures
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED, SurvivalSpec, named
from validator.record import Row
from validator.study import fold_scores
from validator.study.design import Fold
from validator.study.fold_scores import FOLD_COLUMNS, FoldScores, with_margins
from validator.study.runner import Predictions, study_predictions

CAPITAL = ("capital_mae", "capital_mse", "capital_asymmetric")
MEASURES = (
    measures.ACCURACY_COLUMNS
    | {key: measures.CAPITAL_COLUMNS[key] for key in CAPITAL}
    | columns(mean_pd=("Mean PD", Unit.RATE), capital_gap=("Capital against the reference", Unit.CHANGE))
)
HIGHER_IS_BETTER = ("auc", "ks", "h_measure", "accuracy", "expected_return")
_TESTED = ("auc", "brier", "capital_mae")
TABLES = {
    "study.models": TableSpec(
        "The models over the PD's horizon",
        MODEL_COLUMNS
        | with_margins(MEASURES)
        | columns(
            **{f"{key}_p": (f"p against the best {MEASURES[key].label}", Unit.P_VALUE) for key in _TESTED}
        ),
    ),
    "study.pairs": fold_scores.pairs_table("Paired differences between models"),
    "study.by_fold": TableSpec("The measures in each test fold", FOLD_COLUMNS | MEASURES),
}


def rule_in(book: Book, fold: Fold, cutoff: float | str) -> measures.DecisionRule:
    """From the training rows, so that the test fold's outcomes set nothing."""
    rate = book.tested.where(~fold.tests).default_rate
    return measures.DecisionRule(cutoff, rate, book.policy.challenge.missed_default_cost)


@dataclass
class Repeat:
    """One repeat's out-of-fold PDs, and the reference capital that all its models share."""

    book: Book
    folds: list[Fold]
    pds: dict[str, FloatArray]
    returns: measures.Returns | None
    reference: FloatArray | None = field(init=False)

    def __post_init__(self) -> None:
        self.reference = measures.reference_capital(self.book, self.pds) if self.book.has_capital else None

    def measure(self, pd: FloatArray) -> Iterator[Row]:
        book, settings = self.book, self.book.policy.challenge
        capital = None if self.reference is None else book.price(pd).capital
        for fold in self.folds:
            tested, rule = book.tested.where(fold.tests), rule_in(book, fold, settings.cutoff)
            row = measures.accuracy_measures(tested, pd, rule, self.returns)
            row["mean_pd"] = tested.mean(pd)
            if capital is not None and self.reference is not None:
                part = book.held_performing & fold.tests[book.held]
                error = error_against(book, capital, self.reference, part)
                row |= dict(zip(CAPITAL, (error.mae, error.mse, error.asymmetric), strict=True))
                row["capital_gap"] = ratio(capital[part].sum(), self.reference[part].sum()) - 1
            yield row


def _repeat(predictions: Predictions, folds: list[Fold]) -> Repeat:
    book = predictions.design.book
    pds = {name: predictions.pd(name, folds) for name in predictions.fitted()}
    pds |= {SUBMITTED: book.pd} if book.sample.has("pd") else {}
    return Repeat(book, folds, pds, measures.loan_returns(book))


def study_repeats(context: Context) -> list[Repeat]:
    predictions = context.once(study_predictions)
    return [_repeat(predictions, folds) for folds in predictions.repeats]


def model_tally(context: Context) -> FoldScores:
    found = FoldScores(context.policy.study)
    for repeat in context.once(study_repeats):
        for name, pd in repeat.pds.items():
            for row in repeat.measure(pd):
                found.add(name, row)
    return found


def _notes(repeat: Repeat, table: list[Row]) -> list[str]:
    notes = [
        repeat.returns.note
        if repeat.returns
        else "There is no expected return: it needs `rate` and an LGD, or `amount`, `received` and `term`."
    ]
    if repeat.reference is None:
        lacking = listed(repeat.book.inputs.lacking)
        notes.append(f"There are no capital measures: no {lacking} is given, and the policy assumes none.")
    elif np.isnan(table[0]["capital_mae"]):
        notes.append(
            "There are no capital measures: a fold holds no performing exposure of the latest window."
        )
    if SUBMITTED in repeat.pds:
        notes.append(
            "The submitted PD is a benchmark: it is measured on the same test folds but not refitted, so it is "
            "flattered if it was built on these loans, and handicapped if it was built on older ones."
        )
    return notes


def run(context: Context) -> Output:
    found, output = context.once(model_tally), Output()
    names = found.best_first(found.rows, "auc", True)
    pairs = [pair for key in _TESTED for pair in found.pairs(names, key, key in HIGHER_IS_BETTER)]
    table = []
    for name in names:
        row = found.summary(name, MEASURES)
        output.add(f"study.{name}", **row)
        for key in _TESTED:
            row |= fold_scores.against_best(pairs, name, key)
        table.append(named(name) | row)
    output.tables = {"study.models": table, "study.pairs": pairs, "study.by_fold": found.by_fold(names)}
    output.notes = _notes(context.once(study_repeats)[0], table)
    predictions = context.once(study_predictions)
    if predictions.fitted(SurvivalSpec) and not predictions.design.book.sample["lifetime"].all():
        output.notes.append(
            "Loans recur across windows, and are measured here in each. The multi-period models learn from a "
            "loan's first row only, which handicaps them in these tables."
        )
    return output


SECTION = Section(
    "one_year",
    "Default within the horizon",
    run,
    fold_scores.metrics_of("study.<name>", "<name>", MEASURES),
    TABLES,
)
