"""Calibration, discrimination and shortfall within each segment, so that a sound total hides nothing."""

from collections.abc import Iterator

import numpy as np

from validator.book.context import Context
from validator.book.subgroups import BACKTEST_COLUMNS, RETEST_COLUMN, SHORTFALL_COLUMNS, subgroup_columns
from validator.common.arrays import BoolArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.engine.cores import checkpoint
from validator.evaluation.causes import find_causes
from validator.stats import discrimination
from validator.stats.multiplicity import holm
from validator.suites.base import Check, Need

METRICS = metrics_from("Counted from the submission", "segments", tested=("Segments tested", Unit.COUNT))
TABLES = {
    "segments.results": TableSpec(
        "Back-test by segment",
        columns(variable=("Variable", Unit.TEXT), segment=("Segment", Unit.TEXT))
        | BACKTEST_COLUMNS
        | SHORTFALL_COLUMNS
        | RETEST_COLUMN
        | columns(
            auc=("AUC", Unit.SCORE),
            auc_se=("Standard error", Unit.SCORE),
            implied_auc=("AUC if the PDs were true", Unit.SCORE),
            auc_drop=("Fall from the implied AUC", Unit.SCORE),
            auc_p=("p-value of the fall", Unit.P_VALUE),
            auc_p_adjusted=("Adjusted p of the fall", Unit.P_VALUE),
        ),
        "Segment {variable} = {segment}",
    )
}
_MIN_DEFAULTS_FOR_AUC_TEST = 10


def run(context: Context) -> Output:
    book, frame = context.book, context.book.sample.segments
    codes = {name: frame[name].cat.codes.to_numpy() for name in frame.columns}
    segments = [(name, code) for name in codes for code in np.unique(codes[name])]

    def members() -> Iterator[BoolArray]:
        return (codes[name] == code for name, code in segments)

    ranking = []
    for marked in members():
        checkpoint()
        scores = book.tested.where(marked).scores(book.pd)
        # A narrow segment ranks poorly even under true PDs, so it is held to what its own PDs imply.
        implied = discrimination.ScoreTable(
            scores.score, scores.loans * scores.score, scores.loans * (1 - scores.score)
        )
        auc, error, expected = (
            discrimination.auc(scores),
            discrimination.auc_standard_error(scores),
            discrimination.auc(implied),
        )
        enough = min(scores.defaults.sum(), scores.non_defaults.sum()) >= _MIN_DEFAULTS_FOR_AUC_TEST
        ranking.append(
            (auc, error, expected, discrimination.upper_tail(expected - auc, error) if enough else np.nan)
        )
    auc, error, expected, p_value = np.array(ranking).T
    causes, labels = context.once(find_causes), [frame[name].cat.categories[code] for name, code in segments]
    retested = [
        causes.retest(marked, "segment", f"{name} = {label}", causes.dispersions[name])
        for (name, _), label, marked in zip(segments, labels, members(), strict=True)
    ]
    table = rows(
        variable=[name for name, _ in segments],
        segment=labels,
        **subgroup_columns(book, members(), [causes.dispersions[name] for name, _ in segments]),
        retest_p=holm(retested),
        auc=auc,
        auc_se=error,
        implied_auc=expected,
        auc_drop=expected - auc,
        auc_p=p_value,
        auc_p_adjusted=holm(p_value),
    )
    return Output({"segments.tested": sum(row["loans"] > 0 for row in table)}, {"segments.results": table})


CHECK = Check(
    "segments",
    "Segments",
    run,
    METRICS,
    TABLES,
    needs=(Need("`segments`", lambda s: s.sample.segments.shape[1] > 0, "weak segments", on_page_one=True),),
)
