"""What was submitted, what was left out, and signs that the sample was arranged."""

import numpy as np

from validator.book.backtest import obligor_keys
from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, show
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotApplicable, NotGiven
from validator.portfolio import OUTSIDE_WINDOWS, Submission
from validator.stats.discrimination import ScoreTable, auc, auc_standard_error, upper_tail
from validator.suites.base import Check
from validator.suites.irb.sample import default_dates, master_scale, steps
from validator.suites.irb.sample.oddities import oddities

METRICS = metrics_from(
    "Counted from the submission",
    "sample",
    loans=("Loans in the back-test", Unit.COUNT),
    defaults=("Defaults", Unit.COUNT),
    mean_pd=("Mean PD as submitted", Unit.RATE),
    default_rate=("Default rate", Unit.RATE),
    exposures=("Exposures in the capital figure", Unit.COUNT),
    windows=("Observation windows", Unit.COUNT),
    excluded_rows=("Rows left out as invalid", Unit.COUNT),
    excluded_loan_share=("Share of loans left out", Unit.SHARE),
    excluded_exposure_share=("Share of exposure left out", Unit.SHARE),
    excluded_default_share=("Share of defaults left out", Unit.SHARE),
    excluded_share=("Largest share left out", Unit.SHARE),
    unknown_outcome_share=("Defaults that unreadable outcomes could hide", Unit.SHARE),
    censored_share=("Share lost from view before the horizon", Unit.SHARE),
    censored_auc=("AUC of the PD for being lost from view", Unit.SCORE),
    censored_auc_p=("p-value of that AUC", Unit.P_VALUE),
    uncovered_default_share=("Share of a panel's defaults outside every cohort", Unit.SHARE),
    in_default=("Loans already in default", Unit.COUNT),
    in_default_share=("Share marked as already in default", Unit.SHARE),
    in_default_with_pd=("Loans in default with a performing PD", Unit.COUNT),
    in_default_with_pd_ratio=("Loans in default with a performing PD, to defaults", Unit.SHARE),
    defaults_at_zero_pd=("Defaults at a PD of 0", Unit.COUNT),
    performing_at_pd_one=("Performing loans with a PD of 1", Unit.COUNT),
    assumed_inputs=("Capital inputs that the bank did not give", Unit.COUNT),
)
TABLES = {
    "sample.excluded": TableSpec(
        "Rows left out",
        columns(
            file=("File", Unit.TEXT),
            column=("Column", Unit.TEXT),
            cause=("Rows with", Unit.TEXT),
            rows=("Rows", Unit.COUNT),
            loan_share=("Of loans", Unit.SHARE),
            exposure_share=("Of exposure", Unit.SHARE),
            default_share=("Of defaults", Unit.SHARE),
            examples=("Examples", Unit.TEXT),
        ),
        "{file}, column {column}",
    ),
    "sample.columns": TableSpec(
        "Columns and their roles",
        columns(role=("Role", Unit.TEXT), source=("Taken from", Unit.TEXT)),
        "{role}",
    ),
    "sample.panel": TableSpec(
        "From panel to cohorts",
        columns(case=("Case", Unit.TEXT), count=("Count", Unit.COUNT), treatment=("Treatment", Unit.TEXT)),
        "{case}",
    ),
}


def _exclusions(submission: Submission, output: Output) -> None:
    own = [e for e in submission.exclusions if e.file == submission.sample.file][:1]
    loans, exposure, defaults, unknown = next(
        ((e.loan_share, e.exposure_share, e.default_share, e.unknown_outcome_share) for e in own), (0.0,) * 4
    )
    output.add(
        "sample",
        excluded_rows=sum(exclusion.rows for exclusion in own),
        excluded_loan_share=loans,
        excluded_exposure_share=exposure,
        excluded_default_share=defaults,
        excluded_share=np.nanmax([loans, exposure, defaults, *(each.latest_share for each in own)]),
        unknown_outcome_share=unknown,
    )
    if own:
        output.caveats.append(
            f"Left out as invalid: {counted(own[0].rows, 'row')} ({show(loans, Unit.SHARE)} of loans, "
            f"{show(defaults, Unit.SHARE)} of defaults)."
        )
    output.tables["sample.excluded"] = [fault for e in submission.exclusions for fault in e.faults]


def _loss_from_view(book: Book, output: Output) -> None:
    """Censoring weights are sound only if the loans lost were no riskier than those that stayed."""
    count = book.sample["count"][book.starting_rows] * ~book.sample.flag("pending")[book.starting_rows]
    lost = np.isnan(book.starting_defaults) & (count > 0)
    if not lost.any():
        output.missing["sample.censored_auc"] = NotApplicable("no loan was lost from view")
        return
    treatment = {
        "reweight": (
            "The others are reweighted for them, so rates and the default counts in findings are "
            "weighted ones."
        ),
        "count": "They count as not having defaulted.",
    }[book.policy.calibration.censoring]
    output.caveats.append(f"Not watched to the horizon: {counted(count[lost].sum(), 'loan')}. {treatment}")
    vanished = lost & (book.sample["event"][book.starting_rows] == Event.CENSORED)
    table = ScoreTable.build(book.pd[book.starting_rows], count * vanished, count * ~lost)
    separation = auc(table)
    output.add(
        "sample",
        censored_auc=separation,
        censored_auc_p=upper_tail(separation - 0.5, auc_standard_error(table)),
    )


def _coverage(submission: Submission, book: Book, output: Output) -> None:
    sample = submission.sample
    unkept = sum(step.change for step in submission.construction.rows) - len(sample)
    if submission.treatments or submission.construction.follows_loans:
        output.add("sample", uncovered_default_share=submission.uncovered_default_share)
    elif not submission.construction.is_built and (outside := sample["window"] == OUTSIDE_WINDOWS).any():
        share = show(sample["count"][outside].sum() / sample["count"].sum(), Unit.SHARE)
        output.caveats.append(f"Left out as snapshots that overlap a later one: {share} of loans.")
    elif submission.construction.from_dates and unkept and not {"id", "obligor"} & set(submission.columns):
        output.caveats.append(
            f"Left out as snapshots that overlap another: {counted(unkept, 'row')} with no id."
        )
    output.missing["sample.uncovered"] = NotGiven("no `panel`")
    if sample.has("borrower") and not book.by_facility:
        pds = sample.loans["pd"][~sample.flag("in_default")]
        spread = pds.groupby(obligor_keys(sample)[pds.index]).agg(["min", "max"])
        if differing := np.sum(spread["max"] > spread["min"]):
            output.caveats.append(
                f"PDs differ within {counted(differing, 'obligor')}; the tests take the largest exposure's."
            )


def run(context: Context) -> Output:
    submission, book = context.submission, context.book
    sample, tested, output = book.sample, book.backtest, Output(notes=list(book.notes))
    count, windowed = sample["count"], sample["window"] != OUTSIDE_WINDOWS
    in_default, defaults = sample.flag("in_default") & windowed, tested.seen_defaults.sum()
    performing = windowed & ~in_default
    watched = performing & ~sample.flag("pending")
    # A panel shows when such a loan defaulted, so only the bank's unexplained marks are in doubt.
    marked = in_default & ~sample.flag("seen_to_default")
    ended = len(sample.windows)
    if sample.has("pending"):
        ended = int(np.count_nonzero(np.bincount(sample["window"][windowed & ~sample["pending"]])))
    relabelled = count[marked & (sample["pd"] < 1)].sum()
    output.add(
        "sample",
        loans=tested.loans.sum(),
        defaults=defaults,
        mean_pd=tested.mean(book.pd) if len(tested) else None,
        default_rate=tested.default_rate if len(tested) else None,
        exposures=count[book.held].sum(),
        windows=ended,
        censored_share=ratio(count[watched & np.isnan(sample["default"])].sum(), count[watched].sum()),
        in_default=count[in_default].sum(),
        in_default_share=ratio(count[marked].sum(), count[windowed].sum()),
        in_default_with_pd=relabelled,
        in_default_with_pd_ratio=relabelled / max(defaults, 1),
        defaults_at_zero_pd=np.nansum(sample["default"][performing & (book.pd == 0)]),
        performing_at_pd_one=count[performing & (book.pd == 1)].sum(),
        assumed_inputs=len(book.inputs.assumed.keys() - {"elbe"}) + len(book.inputs.lacking),
    )
    output.caveats += [*submission.warnings, *oddities(submission, book)]
    _exclusions(submission, output)
    _loss_from_view(book, output)
    _coverage(submission, book, output)
    steps.add_steps(submission, book, output)
    default_dates.add_default_dates(submission, book, output)
    master_scale.add_master_scale(submission, book, output)
    if not submission.construction.has_outcomes:
        for name in ("sample.defaults", "sample.defaults_at_zero_pd", "sample.in_default_with_pd_ratio"):
            output.metrics[name], output.missing[name] = None, NotGiven("no outcomes")
        output.caveats.append(
            "No outcomes were given, so the PDs are not tested: capital is only recomputed and reconciled. "
            "If a column holds the defaults, name it as `default` or `default_rate`."
        )
    output.tables["sample.columns"] = [{"role": r, "source": s} for r, s in submission.column_sources.items()]
    output.tables["sample.panel"] = submission.treatments
    if len(sample.windows) > 1:
        output.notes.append(
            f"The tests pool {counted(ended, 'window')} without overlap. Capital is that of the exposures "
            f"at the latest date ({sample.windows[-1]})."
        )
    return output


CHECK = Check(
    "sample",
    "Data and its quality",
    run,
    METRICS | default_dates.METRICS | master_scale.METRICS,
    TABLES | steps.TABLES | default_dates.TABLES | master_scale.TABLES,
)
