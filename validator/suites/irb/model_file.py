"""Whether the model that was handed in gives the PDs that were handed in."""

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import FloatArray, IntArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output, rows
from validator.common.rounding import rounding_error
from validator.errors import NotApplicable, NotEvaluated
from validator.stats import pools
from validator.suites.base import Check, Need

_LISTED = 5
METRICS = metrics_from(
    "The model file's scores against the bank's PDs, row by row",
    "model_file",
    max_abs_diff=("Largest difference in PD", Unit.RATE),
    mean_abs_diff=("Mean difference in PD", Unit.RATE),
    tolerance=("Tolerance for rounding", Unit.RATE),
    differing_rows=("Rows not reproduced", Unit.COUNT),
    differing_share=("Share of rows not reproduced", Unit.SHARE),
    unscored_rows=("Rows that the model cannot score", Unit.COUNT),
    grade_changes=("Rows that would change grade", Unit.COUNT),
    rwa_difference=("RWA on the model's PDs, less as submitted", Unit.MONEY),
    rwa_effect=("Effect on RWA", Unit.CHANGE),
    curve_max_abs_diff=("Largest difference in the curve", Unit.RATE),
)
TABLES = {
    "model_file.differences": TableSpec(
        "Largest differences",
        columns(
            loan=("Loan", Unit.TEXT),
            submitted=("Submitted PD", Unit.RATE),
            model=("Model's PD", Unit.RATE),
            difference=("Difference", Unit.RATE),
        ),
        "Loan {loan}",
    )
}


def _implied_grades(book: Book, pd: FloatArray) -> IntArray:
    """The scale is not submitted, so its boundaries are put between neighbouring grades' PDs."""
    if not book.sample.has("grade"):
        return pools.assign(pd, book.pool_edges)
    performing = ~book.sample.flag("in_default")
    ranges = book.sample.loans["pd"][performing].groupby(book.grade[performing]).agg(["min", "max", "mean"])
    ranges = ranges.sort_values("mean")
    return pools.assign(pd, np.sort(np.sqrt(ranges["max"].to_numpy()[:-1] * ranges["min"].to_numpy()[1:])))


def run(context: Context) -> Output:
    book, model = context.book, context.submission.model
    assert model is not None
    if model.supplied_pd:
        raise NotEvaluated(f"the PDs come from {model.file}; the bank gave none to compare them with")
    if not book.sample.has("model_pd"):
        raise NotEvaluated(f"{model.file} gives points, and no `score` scaling turns them into PDs")
    performing, scores = ~book.sample.flag("in_default"), book.sample["model_pd"]
    unscored = np.isnan(scores) & performing
    own = np.where(performing & ~unscored, scores, book.pd)
    gap, tolerance = np.abs(own - book.pd), model.tolerance + rounding_error(book.pd)
    differing, compared = gap > tolerance, performing & ~unscored
    output = Output(notes=[f"{model.file} ({model.kind}) was run on {listed(model.inputs)}."])
    output.add(
        "model_file",
        max_abs_diff=gap.max() if compared.any() else None,
        mean_abs_diff=ratio(gap.sum(), compared.sum()),
        tolerance=tolerance,
        differing_rows=differing.sum() + unscored.sum(),
        differing_share=ratio(differing.sum() + unscored.sum(), performing.sum()),
        unscored_rows=unscored.sum(),
        grade_changes=np.sum(differing & (_implied_grades(book, own) != _implied_grades(book, book.pd))),
        curve_max_abs_diff=model.curve_difference,
    )
    output.missing["model_file.curve"] = NotApplicable("the model and the bank do not both give a curve")
    if book.has_capital:
        difference = book.price(own).rwa.sum() - book.capital.rwa.sum()
        output.add(
            "model_file", rwa_difference=difference, rwa_effect=ratio(difference, book.capital.rwa.sum())
        )
    candidates = np.flatnonzero(differing)
    largest = candidates[np.argsort(-gap[candidates])[:_LISTED]]
    output.tables["model_file.differences"] = rows(
        loan=book.loan_names(largest),
        submitted=book.pd[largest],
        model=own[largest],
        difference=(own - book.pd)[largest],
    )
    return output


CHECK = Check(
    "model_file",
    "The model against its PDs",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`model_file`",
            lambda s: s.model is not None,
            "whether the model gives these PDs",
            on_page_one=True,
        ),
    ),
)
