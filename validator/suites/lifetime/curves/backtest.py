"""Predicted against observed default at each horizon, for the whole book and by grade."""

import numpy as np

from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output, rows
from validator.common.vocabulary import Event
from validator.record import Row
from validator.stats.influence import effective_loans
from validator.suites.lifetime.curves.cohort import TEST_COLUMNS, Cohort

_SOURCE = "Aalen-Johansen, or Kaplan-Meier for a curve that assumes no prepayment"
_OBSERVED = columns(
    month=("Month", Unit.COUNT),
    at_risk=("At risk", Unit.COUNT),
    defaults=("Defaults", Unit.COUNT),
    default_rate=("Observed", Unit.RATE),
    rate_lower=("Observed, lower", Unit.RATE),
    rate_upper=("Observed, upper", Unit.RATE),
    mean_pd=("Mean PD", Unit.RATE),
)
_PREDICTED = _OBSERVED | columns(predicted=("Predicted", Unit.RATE))
_TESTED = _PREDICTED | columns(effective_loans=("Effective loans", Unit.COUNT)) | TEST_COLUMNS
_GRADE = columns(grade=("Grade", Unit.TEXT), loans=("Loans", Unit.COUNT))

METRICS = {
    "lifetime.observed.m<months>.default_rate": Measure(
        "Observed default by month <months>", Unit.RATE, _SOURCE
    ),
    **metrics_from(
        _SOURCE,
        "lifetime",
        last_month=("Last month tested", Unit.COUNT),
        default_rate=("Observed default by the last month tested", Unit.RATE),
        predicted=("Predicted default by the last month tested", Unit.RATE),
        observed_to_predicted=("Observed / predicted at the last month tested", Unit.RATIO),
        observed_to_predicted_upper=("Upper bound of observed / predicted at the last month", Unit.RATIO),
    ),
    **metrics_from(
        "Counted from the submission",
        "lifetime",
        curve_end=("Last month of the curve", Unit.COUNT),
        tested_share=("Share of the curve's length that was tested", Unit.SHARE),
        later_defaults=("Defaults after the curve's end", Unit.COUNT),
        later_default_share=("Share of defaults after the curve's end", Unit.SHARE),
    ),
}
TABLES = {
    "lifetime.observed": TableSpec("Observed default by month", _OBSERVED, "Month {month}"),
    "lifetime.horizons": TableSpec(
        "Cumulative default by horizon", columns(span=("Months", Unit.TEXT)) | _TESTED, "Months {span}"
    ),
    "lifetime.grades": TableSpec(
        "Cumulative default by grade, at the last month for which each was watched",
        _GRADE | _TESTED,
        "Grade {grade}",
    ),
    "lifetime.grade_curves": TableSpec(
        "Cumulative default by grade and horizon", _GRADE | _PREDICTED, "Grade {grade}, month {month}"
    ),
}


def _observed(cohort: Cohort, months: np.ndarray) -> list[Row]:
    curve = cohort.observed(months)
    return rows(
        month=months,
        at_risk=curve.at_risk,
        defaults=curve.events,
        default_rate=curve.rate,
        rate_lower=curve.lower,
        rate_upper=curve.upper,
    )


def _by_horizon(cohort: Cohort) -> list[Row]:
    table = _observed(cohort, cohort.months)
    if cohort.submitted is not None:
        means, predicted = cohort.submitted.mean(axis=0), cohort.expected(cohort.submitted)
        for row, mean, expected in zip(table, means, predicted, strict=True):
            row |= {"mean_pd": mean, "predicted": float(np.clip(expected, 0, 1))}
    return table


def _evidence(cohort: Cohort, column: int, after: float = -np.inf) -> Row:
    outcomes = cohort.outcomes[column]
    defaulted = outcomes.defaulted & (cohort.time > after)
    return {"effective_loans": effective_loans(defaulted, outcomes.weight, cohort.obligor)}


def _after_first_horizon(cohort: Cohort, table: list[Row]) -> list[Row]:
    """A cautious first year must not hide a curve that then rises too slowly."""
    early, last = [row for row in table if row["month"] <= cohort.book.horizon], table[-1]
    if cohort.submitted is None or not early or early[-1] is last:
        return []
    start = early[-1]["month"]
    rise = {name: max(last[name] - early[-1][name], 0) for name in ("defaults", "default_rate", "predicted")}
    span = {"span": f"{start + 1:g} to {last['month']:g}", "month": last["month"], "at_risk": last["at_risk"]}
    return [span | rise | _evidence(cohort, -1, start)]


def _whole_book(cohort: Cohort, output: Output) -> None:
    table = [
        {"span": f"1 to {row['month']:g}"} | row | _evidence(cohort, column)
        for column, row in enumerate(_by_horizon(cohort))
    ]
    tested = cohort.tested(table + _after_first_horizon(cohort, table))
    output.tables["lifetime.horizons"], last = tested, tested[len(table) - 1]
    output.add("lifetime", last_month=last["month"], default_rate=last["default_rate"])
    if cohort.submitted is not None:
        output.add(
            "lifetime",
            predicted=last["predicted"],
            observed_to_predicted=last["observed_to_predicted"],
            observed_to_predicted_upper=last["rate_upper"] / max(last["predicted"], 1e-6),
        )


def _every_month(cohort: Cohort, output: Output) -> None:
    curve = cohort.book.sample.curve
    named = cohort.estimable(curve.months) if curve else cohort.months
    table = _observed(cohort, cohort.estimable(np.arange(1, named[-1] + 1)))
    for row in (row for row in table if row["month"] in named):
        month = int(row["month"])
        output.add(f"lifetime.observed.m{month}", default_rate=row["default_rate"])
        if curve:
            row["mean_pd"] = cohort.submitted_at(month).mean()
            output.add(f"lifetime.submitted.m{month}", mean_pd=row["mean_pd"])
    output.tables["lifetime.observed"] = table
    if curve:
        later = cohort.time[cohort.event == Event.DEFAULT] > curve.months[-1]
        output.add(
            "lifetime",
            curve_end=curve.months[-1],
            tested_share=cohort.months[-1] / curve.months[-1],
            later_defaults=later.sum(),
            later_default_share=later.sum() / max(len(later), 1),
        )


def _by_grade(cohort: Cohort, output: Output) -> None:
    curves, latest, unwatched = [], [], []
    for name, part in cohort.by_grade():
        grade = {"grade": name, "loans": len(part.rows)}
        if len(part.months) == 0:
            latest.append(grade)
            unwatched.append(name)
            continue
        curves += [grade | row for row in _by_horizon(part)]
        latest.append(curves[-1] | _evidence(part, -1))
    output.tables |= {"lifetime.grades": cohort.tested(latest), "lifetime.grade_curves": curves}
    if unwatched:
        output.notes.append(f"Grades with too few loans watched for any horizon: {listed(unwatched)}.")


def backtest_curves(cohort: Cohort, output: Output) -> None:
    _whole_book(cohort, output)
    _every_month(cohort, output)
    _by_grade(cohort, output)
    if cohort.obligor is not None:
        output.notes.append("The tests allow for an obligor's loans defaulting together; the bands do not.")
