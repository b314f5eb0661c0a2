"""Every stretch of every curve against the defaults in it, since a sound total can hide an unsound part."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.record import Row
from validator.stats.influence import effective_loans
from validator.stats.survival.risk_sets import risk_sets_for
from validator.stats.survival.weights import outcomes_at
from validator.suites.lifetime.curves.cohort import TEST_COLUMNS, Cohort

METRICS = metrics_from(
    "Counted from the submission",
    "lifetime",
    intervals=("Stretches of the curves tested", Unit.COUNT),
    later_curves=("Later curves of recurring loans tested", Unit.COUNT),
)
TABLES = {
    "lifetime.intervals": TableSpec(
        "Default within each stretch of the curves",
        columns(
            curves=("Curves", Unit.TEXT),
            span=("Months", Unit.TEXT),
            defaults=("Defaults", Unit.COUNT),
            default_rate=("Observed", Unit.RATE),
            predicted=("Predicted", Unit.RATE),
            excess=("Excess, as a share of all defaults", Unit.CHANGE),
            effective_loans=("Effective loans", Unit.COUNT),
        )
        | TEST_COLUMNS,
        "{curves}, months {span}",
        searched="lifetime.intervals",
    )
}


def _later_cohorts(first: Cohort) -> Iterator[tuple[str, Cohort]]:
    """The curves of loans that were seen before, a window at a time."""
    sample = first.book.sample
    rows = np.flatnonzero(~sample["lifetime"] & ~sample.flag("in_default"))
    if len(rows) == 0:
        return
    month, window = sample["month"], sample["window"]
    starts = np.array([month[window == index].max() for index in range(len(sample.windows))])
    leads_to = np.minimum(np.searchsorted(starts, month[rows]), len(starts) - 1)
    for index in np.unique(leads_to):
        yield f"Curves of {sample.windows[index]}", replace(first, rows=rows[leads_to == index])


def _spans(cohort: Cohort, skipped: set[tuple[float, float]]) -> Iterator[Row]:
    """To each month from the start, from the month before it, and from a horizon before it."""
    assert cohort.submitted is not None
    observed, horizon = cohort.observed(cohort.months), cohort.book.horizon
    rate, defaults, predicted = (
        dict(zip([0, *cohort.months], [0, *values], strict=True))
        for values in (observed.rate, observed.events, np.clip(cohort.expected(cohort.submitted), 0, 1))
    )
    sets, whole = (
        risk_sets_for(cohort.time, cohort.event, None, cohort.prepayment),
        max(observed.rate[-1], 1e-9),
    )
    for before, end in zip([0, *cohort.months], cohort.months, strict=False):
        outcomes = outcomes_at(sets, end)
        yearly = [end - horizon] if end % horizon == 0 and end - horizon in rate else []
        for start in sorted({0, before, *yearly}):
            if (start, end) not in skipped:
                seen, due = rate[end] - rate[start], max(predicted[end] - predicted[start], 0)
                defaulted = outcomes.defaulted & (cohort.time > start if start else True)
                yield {
                    "span": f"{start + 1:g} to {end:g}" if end > start + 1 else f"{end:g}",
                    "defaults": defaults[end] - defaults[start],
                    "default_rate": max(seen, 0),
                    "predicted": due,
                    "excess": (seen - due) / whole,
                    "effective_loans": effective_loans(defaulted, outcomes.weight, cohort.obligor),
                }


def backtest_intervals(first: Cohort, output: Output) -> None:
    """One family, without the cumulative rates that the table of horizons has tested."""
    curve, table, later = first.book.sample.curve, [], 0
    assert curve is not None
    for name, cohort in [
        ("First curves" if not first.book.sample["lifetime"].all() else "All curves", first),
        *_later_cohorts(first),
    ]:
        every_month = replace(cohort, months=cohort.estimable(curve.months))
        if len(every_month.months):
            skipped = {(0.0, month) for month in first.months} if cohort is first else set()
            table += [{"curves": name} | row for row in _spans(every_month, skipped)]
            later += len(cohort.rows) * (cohort is not first)
        else:
            output.notes.append(
                f"{name} are not back-tested: too few of their loans were watched for long enough."
            )
    output.add("lifetime", intervals=len(table), later_curves=later)
    if table:
        output.tables["lifetime.intervals"] = first.tested(table)
