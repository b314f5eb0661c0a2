"""The bank's PDs and grades against its own master scale."""

import numpy as np
import pandas as pd

from validator.book.book import Book
from validator.common.arrays import BoolArray, FloatArray, ratio, sum_by
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotGiven
from validator.portfolio import OUTSIDE_WINDOWS, MasterScale, Submission

_RELATIVE, _LAST_DIGIT = 0.01, 0.5e-4  # a PD may have been rounded, to a basis point at worst
METRICS = metrics_from(
    "The snapshots against the `master_scale`",
    "sample",
    off_scale_pds=("Loans whose PD is not their grade's", Unit.COUNT),
    off_scale_pds_below=("Loans whose PD is below their grade's", Unit.COUNT),
    off_scale_pd_share=("Share with a PD that is not their grade's", Unit.SHARE),
    off_scale_grades=("Loans whose grade is not their score's", Unit.COUNT),
    off_scale_grades_better=("Loans whose grade is better than their score's", Unit.COUNT),
    off_scale_grade_share=("Share with a grade that is not their score's", Unit.SHARE),
)
TABLES = {
    "sample.master_scale": TableSpec(
        "PDs and grades against the master scale",
        columns(
            grade=("Grade", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            scale_pd=("PD in the scale", Unit.RATE),
            pd=("Mean PD given", Unit.RATE),
            other_pd=("With another PD", Unit.COUNT),
            other_band=("With a score of another grade", Unit.COUNT),
        ),
        "Grade {grade}",
    )
}


def _pd_limits(
    book: Book, scale: MasterScale, rated: BoolArray, output: Output
) -> tuple[FloatArray, FloatArray]:
    """A grade's own PD. Where each loan has a PD of its own, any between those of the neighbouring grades."""
    own = scale.pd_of(book.sample.loans["grade"].array)
    by_value = pd.DataFrame({"own": own[rated], "pd": book.pd[rated]}).value_counts()
    if 2 * by_value.groupby("own").max().sum() > rated.sum():
        return own, own
    output.notes.append(
        "PDs vary within grades, so one disagrees with the master scale only if it passes a neighbouring grade's."
    )
    return scale.neighbours(own)


def _share(book: Book, rated: BoolArray, differs: BoolArray) -> float:
    """Of the loans or of their exposure, whichever is larger."""
    sizes = [book.sample[role] for role in ("count", "ead") if book.sample.has(role)]
    return float(np.fmax.reduce([ratio(size[differs].sum(), size[rated].sum()) for size in sizes]))


def _compare_pds(book: Book, scale: MasterScale, rated: BoolArray, output: Output) -> BoolArray:
    """After the floors, since the bank may have applied them to its PDs and not to its scale."""
    low, high = map(book.floor, _pd_limits(book, scale, rated, output))
    given, count = book.floored_pd, book.sample["count"]
    rounding = np.maximum(_RELATIVE * given, _LAST_DIGIT * (1 + 1e-9))
    below = rated & (given < low - rounding)
    differs = below | (rated & (given > high + rounding))
    output.add(
        "sample",
        off_scale_pds=count[differs].sum(),
        off_scale_pds_below=count[below].sum(),
        off_scale_pd_share=_share(book, rated, differs),
    )
    return differs


def _compare_grades(book: Book, scale: MasterScale, rated: BoolArray, output: Output) -> BoolArray:
    """An override that is marked as one explains its difference."""
    sample, count = book.sample, book.sample["count"]
    given = pd.Index(scale.grades).get_indexer(book.grade_names)[book.grade]
    by_score = scale.band_of(sample["score"])
    differs = rated & ~sample.flag("overridden") & (given != by_score)
    output.add(
        "sample",
        off_scale_grades=count[differs].sum(),
        off_scale_grades_better=count[differs & (given < by_score)].sum(),
        off_scale_grade_share=_share(book, rated, differs),
    )
    return differs


def add_master_scale(submission: Submission, book: Book, output: Output) -> None:
    """Only what the bank gave is compared: what was taken from the scale cannot disagree with it."""
    scale, sample, given = submission.master_scale, book.sample, {*submission.columns, *submission.constants}
    if scale is None:
        output.missing |= dict.fromkeys(
            ["sample.off_scale", "sample.master_scale"], NotGiven("no `master_scale`")
        )
        return
    rated, differing = (sample["window"] != OUTSIDE_WINDOWS) & ~sample.flag("in_default"), {}
    has_scores = scale.has_bands and sample.has("score")
    if rated.any() and "pd" in given and ("grade" in given or has_scores):
        differing["other_pd"] = _compare_pds(book, scale, rated, output)
    else:
        output.missing["sample.off_scale_pd"] = NotApplicable("the PD and the grade were not both given")
    if rated.any() and "grade" in given and has_scores:
        differing["other_band"] = _compare_grades(book, scale, rated, output)
    else:
        output.missing["sample.off_scale_grade"] = NotApplicable(
            "no score with bands stands beside the grade"
        )
    if differing:
        names, count = book.grade_names, sample["count"] * rated
        loans, expected = (sum_by(book.grade, amount, len(names)) for amount in (count, count * book.pd))
        output.tables["sample.master_scale"] = rows(
            grade=names,
            loans=loans,
            scale_pd=scale.pd_of(pd.Categorical(names)),
            pd=ratio(expected, loans),
            **{name: sum_by(book.grade, count * marked, len(names)) for name, marked in differing.items()},
        )
