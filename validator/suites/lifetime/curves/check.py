"""Do the default curves hold over the life of the loans, and would a survival model do better?"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from validator.book.context import Context
from validator.common.catalogue import Unit, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated, NotGiven
from validator.portfolio import Submission
from validator.suites.base import Check, Need, has
from validator.suites.lifetime.curves import (
    backtest,
    faults,
    hazard_ratios,
    intervals,
    life_tables,
    losses,
    models,
    prepayment,
)
from validator.suites.lifetime.curves.cohort import Cohort, build_cohort

METRICS = {
    **metrics_from(
        "Counted from the submission, each loan once",
        "lifetime",
        loans=("Loans followed", Unit.COUNT),
        defaults=("Loans that defaulted", Unit.COUNT),
        prepaid=("Loans that prepaid", Unit.COUNT),
        matured=("Loans that matured", Unit.COUNT),
        censored=("Loans still running when last seen", Unit.COUNT),
        conflicting_outcomes=("Loans whose default flag contradicts their event", Unit.COUNT),
        prepayment_censors=("1 if the curves assume no prepayment, else 0", Unit.COUNT),
    ),
    **faults.METRICS,
    **backtest.METRICS,
    **intervals.METRICS,
    **losses.METRICS,
    **models.METRICS,
    **prepayment.METRICS,
}
TABLES = (
    faults.TABLES
    | backtest.TABLES
    | intervals.TABLES
    | losses.TABLES
    | models.TABLES
    | life_tables.TABLES
    | hazard_ratios.TABLES
    | prepayment.TABLES
)
_TIMES = "`time` and `event` columns"


@contextmanager
def _part(output: Output, ids: str) -> Iterator[None]:
    """A part that the data cannot support leaves its reason for the ids that start so, and the rest go on."""
    try:
        yield
    except NotEvaluated as reason:
        output.missing.setdefault(ids, reason)


def _count_outcomes(cohort: Cohort, output: Output) -> None:
    counts = np.bincount(cohort.event, minlength=len(Event))
    output.add(
        "lifetime",
        loans=len(cohort.rows),
        defaults=counts[Event.DEFAULT],
        prepaid=counts[Event.PREPAID],
        matured=counts[Event.MATURED],
        censored=counts[Event.CENSORED],
        prepayment_censors=int(cohort.prepayment == "censoring"),
    )


def _reconcile_outcomes(cohort: Cohort, output: Output) -> None:
    """The one-year checks believe the flag and this one the events, so the reader must hear if they differ."""
    flag, horizon = cohort.book.sample["default"][cohort.rows], cohort.book.horizon
    by_event = (cohort.event == Event.DEFAULT) & (cohort.time <= horizon + 1e-9)
    conflicts = np.sum(~np.isnan(flag) & ((flag > 0) != by_event))
    output.add("lifetime", conflicting_outcomes=conflicts)
    if conflicts:
        output.notes.append(
            f"For {counted(conflicts, 'loan')} the `default` flag contradicts `time` and `event` at month "
            f"{horizon:g}. This section follows the events, and the one-year sections the flag."
        )


def _against_outcomes(context: Context, output: Output) -> None:
    if not context.book.sample.has("time", "event"):
        output.missing.setdefault("lifetime.prepayment", NotGiven(f"no {_TIMES}"))
        raise NotGiven(f"no {_TIMES}")
    cohort = build_cohort(context, output.notes)
    _count_outcomes(cohort, output)
    _reconcile_outcomes(cohort, output)
    with _part(output, "lifetime."):
        if len(cohort.months) == 0:
            raise NotEvaluated("too few loans were watched, or too coarsely, to estimate any horizon")
        backtest.backtest_curves(cohort, output)
        if cohort.book.sample.curve:
            intervals.backtest_intervals(cohort, output)
        with _part(output, "lifetime.loss"):
            losses.compare_losses(cohort, output)
        models.compare_models(context, cohort, output)
    with _part(output, "lifetime.prepayment"):
        prepayment.score_prepayment(context, cohort, output)
    life_tables.tabulate_hazards(cohort, output)
    with _part(output, "lifetime.hazard_ratios"):
        hazard_ratios.tabulate_hazard_ratios(context, cohort, output)


def run(context: Context) -> Output:
    output = Output()
    with _part(output, "lifetime."):
        faults.find_faults(context.book, output)
    with _part(output, "lifetime.prepayment"):
        prepayment.find_invalid_curves(context, output)
    with _part(output, "lifetime."):
        _against_outcomes(context, output)
    if not output.metrics:
        raise output.missing["lifetime."]
    return output


def _has_a_curve(submission: Submission) -> bool:
    return bool(submission.sample.curve or submission.sample.prepayment_curve)


CHECK = Check(
    "lifetime",
    "Lifetime default curves",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(_TIMES, lambda s: s.sample.has("time", "event") or _has_a_curve(s), "lifetime default rates"),
        Need("`curve`", lambda s: bool(s.sample.curve), "the tests of lifetime PDs", essential=False),
        Need(
            f"{_TIMES} beside the curve",
            lambda s: not _has_a_curve(s) or has("time", "event")(s),
            "the back-test of the curve",
            essential=False,
            on_page_one=True,
        ),
    ),
)
