"""The bank's prepayment curve and CRPH's, against the prepayments that happened (Li et al., 5.2 and 5.3)."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtr, bdtrc

from validator.book.context import Context
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import FitError, NotApplicable, NotEvaluated, NotGiven
from validator.evaluation.horizons import fitting_horizons
from validator.evaluation.models import MODEL_COLUMNS, SUBMITTED, SurvivalSpec, named
from validator.evaluation.prepayment import prepayment_view
from validator.evaluation.scoring import challenger_scores
from validator.record import Row
from validator.stats import survival
from validator.stats.influence import effective_loans
from validator.stats.multiplicity import holm
from validator.stats.survival.measures import measures_at
from validator.suites.lifetime.curves.cohort import Cohort, months_named

_ROUNDING = 1e-6
_SCORES = columns(
    observed=("Observed", Unit.RATE),
    predicted=("Predicted", Unit.RATE),
    observed_to_predicted=("Observed / predicted", Unit.RATIO),
    auc=("AUC", Unit.SCORE),
    brier=("Brier", Unit.NUMBER),
    brier_skill=("Brier skill", Unit.SCORE),
)
_COLUMNS = (
    MODEL_COLUMNS
    | columns(month=("Month", Unit.COUNT), prepaid=("Prepaid", Unit.COUNT))
    | _SCORES
    | columns(
        lower=("Observed, lower", Unit.RATE),
        upper=("Observed, upper", Unit.RATE),
        relative_error=("Relative error", Unit.SHARE),
        binomial_p=("Binomial p, two-sided", Unit.P_VALUE),
        binomial_p_adjusted=("Adjusted binomial p", Unit.P_VALUE),
    )
)
METRICS = {
    **{
        f"lifetime.prepayment.<name>.m<months>.{key}": Measure(
            f"{each.label}: prepayment by month <months> under <name>",
            each.unit,
            "Li et al., Eq. 11 and 12, weighted for censoring; CRPH out of sample",
        )
        for key, each in _SCORES.items()
    },
    **metrics_from(
        "Counted from the submission",
        "lifetime.prepayment",
        invalid_share=("Share of prepayment curves that fall or are out of range", Unit.SHARE),
    ),
}
TABLES = {
    "lifetime.prepayment_curve": TableSpec(
        "The submitted prepayment curve against observed prepayment", _COLUMNS, "Month {month}"
    ),
    "lifetime.prepayment_model": TableSpec(
        "CRPH's prepayment model, out of sample", _COLUMNS, "Month {month}"
    ),
}


def find_invalid_curves(context: Context, output: Output) -> None:
    sample = context.book.sample
    if (curve := sample.prepayment_curve) is None:
        raise NotGiven("no `prepayment_curve`")
    values, room = curve.cumulative, np.ones_like(curve.cumulative)
    if sample.curve and sample.curve.prepayment == curve.prepayment == "competing":
        # No loan can both default and prepay. The bank's two curves are each rounded, hence the allowance.
        _, own, other = np.intersect1d(curve.months, sample.curve.months, return_indices=True)
        room[:, own] -= sample.curve.cumulative[:, other] - context.policy.lifetime.pd_tolerance
    invalid = (np.diff(values, prepend=0.0) < -_ROUNDING) | (values > np.minimum(room, 1) + _ROUNDING)
    output.add("lifetime.prepayment", invalid_share=np.average(invalid.any(axis=1), weights=sample["count"]))


def _prepayment_cohort(cohort: Cohort, notes: list[str]) -> Cohort:
    book = cohort.book.of(prepayment_view(cohort.book.sample))
    if (curve := book.sample.curve) is None:
        return replace(cohort, book=book).narrowed(cohort.rows)
    months = np.intersect1d(curve.months, fitting_horizons(book))
    own = replace(cohort, book=book, months=months).narrowed(cohort.rows)
    if len(untested := np.setdiff1d(curve.months, own.estimable(curve.months))):
        notes.append(f"The prepayment curve cannot be tested at {months_named(untested)}.")
    return own


def _crph_curves(context: Context, cohort: Cohort) -> FloatArray:
    """From the fits that gave CRPH's PDs, each scoring the loans that it never saw."""
    if "crph" not in context.policy.challengers:
        raise NotGiven("no CRPH challenger was asked for")
    scores = context.once(challenger_scores)
    if (crph := scores.predictions.get("crph")) is None or not isinstance(crph.spec, SurvivalSpec):
        raise NotEvaluated(scores.failures.get("crph", "CRPH was not fitted"))
    sample = cohort.book.sample
    curves, features = np.empty((len(sample), len(cohort.months)), order="F"), list(sample.features)
    for model, rows in crph.fits:
        predict = (
            model.predict_cumulative_incidence
            if cohort.prepayment == "competing"
            else model.predict_cause_specific
        )
        try:
            model.fit_for(Event.PREPAID)
            curves[rows] = predict(
                crph.spec.inputs(sample, features, rows),
                cohort.months,
                strata=crph.spec.terms(sample, rows),
                cause=Event.PREPAID,
            )
        except (FitError, survival.NotEstimableError) as error:
            reason = f"CRPH gives no prepayment curve: {error}"
            raise NotEvaluated(reason) from error
    return cohort.at_months(curves, cohort.months)


def _score(cohort: Cohort, name: str, curves: FloatArray, output: Output) -> list[Row]:
    observed, predicted = cohort.observed(cohort.months), np.clip(cohort.expected(curves), 0, 1)
    table = []
    for at, outcomes in enumerate(cohort.outcomes):
        rate, expected = observed.rate[at], predicted[at]
        loans = round(effective_loans(outcomes.defaulted, outcomes.weight, cohort.obligor))
        events = round(rate * loans)
        tails = bdtr(events, loans, expected), bdtrc(events - 1, loans, expected)
        scores = {"observed": rate, "predicted": expected, "observed_to_predicted": ratio(rate, expected)}
        measures = measures_at(curves[:, at], outcomes)
        scores |= {key: getattr(measures, key) for key in ("auc", "brier", "brier_skill")}
        output.add(f"lifetime.prepayment.{name}.m{outcomes.horizon:g}", **scores)
        table.append(
            named(name)
            | {"month": outcomes.horizon, "prepaid": observed.events[at], **scores}
            | {"lower": observed.lower[at], "upper": observed.upper[at], "binomial_p": min(2 * min(tails), 1)}
            | {"relative_error": abs(rate - expected) / max(expected, _ROUNDING)}
        )
    adjusted = holm([row["binomial_p"] for row in table])
    return [row | {"binomial_p_adjusted": each} for row, each in zip(table, adjusted, strict=True)]


def score_prepayment(context: Context, default_cohort: Cohort, output: Output) -> None:
    has_curve = default_cohort.book.sample.prepayment_curve is not None
    if not np.any(default_cohort.event == Event.PREPAID):
        if not has_curve:
            raise NotApplicable("no loan prepaid")
        output.notes.append(
            "No loan is marked as prepaid. If some did prepay, list their code under `events`."
        )
    cohort = _prepayment_cohort(default_cohort, output.notes)
    if len(cohort.months) == 0:
        raise NotEvaluated("too few loans were watched, or too coarsely, to estimate prepayment")
    if cohort.submitted is not None:
        output.tables["lifetime.prepayment_curve"] = _score(cohort, SUBMITTED, cohort.submitted, output)
    try:
        output.tables["lifetime.prepayment_model"] = _score(
            cohort, "crph", _crph_curves(context, cohort), output
        )
    except NotEvaluated as reason:
        output.missing |= dict.fromkeys(("lifetime.prepayment_model", "lifetime.prepayment.crph"), reason)
        if not isinstance(reason, NotGiven):
            output.notes.append(f"CRPH's prepayment model is not scored: {reason}.")
