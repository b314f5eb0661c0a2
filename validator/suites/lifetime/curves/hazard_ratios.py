"""What drives default and prepayment: CRPH's two Cox models, fitted to the validation sample itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from validator.book.context import Context
from validator.common.catalogue import Measure, TableSpec, Unit, columns
from validator.common.formatting import counted, listed
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.models import survival_spec
from validator.evaluation.plan import feature_plan
from validator.record import Row
from validator.stats.survival import Coefficient
from validator.suites.lifetime.curves.cohort import Cohort
from validator.suites.lifetime.curves.life_tables import ages

if TYPE_CHECKING:
    from validator.challengers.survival import CRPH
    from validator.challengers.survival.cause_fit import CauseFit

_CAUSES = {Event.DEFAULT: "default", Event.PREPAID: "prepayment"}
_EFFECT = columns(
    coefficient=("coefficient", Unit.NUMBER),
    se=("standard error", Unit.NUMBER),
    ratio=("hazard ratio", Unit.RATIO),
    lower=("ratio, lower", Unit.RATIO),
    upper=("ratio, upper", Unit.RATIO),
    p=("p", Unit.P_VALUE),
    proportional_p=("Schoenfeld p", Unit.P_VALUE),
)
_RATIOS = columns(term=("Feature", Unit.TEXT), step=("Step", Unit.TEXT)) | {
    f"{cause}_{key}": Measure(f"{cause.capitalize()} {each.label}", each.unit)
    for cause in _CAUSES.values()
    for key, each in _EFFECT.items()
}
_CAUSE, _LOAN_TERM = columns(cause=("Cause", Unit.TEXT)), columns(loan_term=("Term", Unit.TEXT))
_FIT = columns(
    loans=("Loans", Unit.COUNT),
    events=("Events", Unit.COUNT),
    degrees=("Coefficients", Unit.COUNT),
    likelihood_ratio=("Likelihood ratio", Unit.NUMBER),
    likelihood_ratio_p=("Likelihood-ratio p", Unit.P_VALUE),
    aic=("AIC", Unit.NUMBER),
    proportional_p=("Schoenfeld p", Unit.P_VALUE),
    lag=("Macro lag, months", Unit.COUNT),
)
_ALL_TERMS = "All"
TABLES = {
    "lifetime.hazard_ratios": TableSpec(
        "CRPH: coefficients for one unit of a feature, and hazard ratios for one step", _RATIOS, "{term}"
    ),
    "lifetime.term_ratios": TableSpec(
        "CRPH: coefficients and hazard ratios by term", _LOAN_TERM | _RATIOS, "{loan_term}, {term}"
    ),
    "lifetime.cox_models": TableSpec("CRPH's cause-specific Cox models", _CAUSE | _FIT, "{cause}"),
    "lifetime.term_models": TableSpec(
        "CRPH's Cox models by term", _CAUSE | _LOAN_TERM | _FIT, "{cause}, {loan_term}"
    ),
    "lifetime.macro_lags": TableSpec(
        "CRPH's AIC at each lag of the macroeconomic series",
        _CAUSE | _LOAN_TERM | {key: _FIT[key] for key in ("lag", "aic")},
        "{cause}, {loan_term}, lag {lag}",
    ),
}


def _step(features: pd.DataFrame, name: str) -> float:
    """A power of ten near the feature's spread, since a ratio for one euro of income reads as 1.00."""
    if name not in features:
        return 1.0
    values = features[name].to_numpy(dtype=float)
    values = values[np.isfinite(values)]
    spread = np.ptp(np.quantile(values, [0.16, 0.84])) / 2 or values.std()
    step = 10.0 ** np.floor(np.log10(1.5 * spread))
    return max(step, 1.0) if np.all(values % 1 == 0) else step


def _effect(term: Coefficient, step: float) -> list[float]:
    ratios = np.array([term.hazard_ratio, term.hazard_ratio_lower, term.hazard_ratio_upper])
    with np.errstate(over="ignore"):
        return [
            term.coefficient,
            term.standard_error,
            *ratios**step,
            term.p_value,
            term.proportional_hazards_p,
        ]


def _summary(cause: Event, chosen: CauseFit) -> Row:
    fit = chosen.cox
    return {
        "cause": _CAUSES[cause].capitalize(),
        "lag": chosen.lag,
        "loans": fit.loans,
        "events": fit.events,
        "degrees": len(fit.names),
        "likelihood_ratio": fit.likelihood_ratio.statistic,
        "likelihood_ratio_p": fit.likelihood_ratio.p_value,
        "aic": fit.aic,
        "proportional_p": fit.proportional_hazards.p_value,
    }


def _fit(context: Context, cohort: Cohort, notes: list[str]) -> tuple[CRPH, pd.DataFrame]:
    sample, settings = cohort.book.sample, context.policy.challenge
    members = context.once(validation_shuffle).ordered(cohort.rows, settings.max_training_rows)
    event = sample["event"][members]
    entry, exit_age = ages(sample, members)
    if (defaults := np.sum(event == Event.DEFAULT)) < settings.min_training_defaults:
        raise FitError(f"the loans hold only {counted(defaults, 'default')}")
    ages_are_true = sample.has("origination") or not sample.has("entry")
    term = sample["term"][members] if sample.has("term") and ages_are_true else None
    # Only the coefficients are wanted, so any horizon that holds a default will do.
    horizon = max(exit_age[event == Event.DEFAULT].min(), 1)
    spec = survival_spec(context, "crph", (horizon,), by_term=term is not None)
    features = spec.inputs(sample, feature_plan(context).features, members)
    model = spec.build().fit(features, exit_age, event, entry=entry, strata=term)
    if len(members) < len(cohort.rows):
        notes.append(f"The hazard ratios come from a random {len(members):,} of {len(cohort.rows):,} loans.")
    return model, features


def _ratios(fits: dict[Event, CauseFit], features: pd.DataFrame, confidence: float) -> list[Row]:
    table: dict[str, Row] = {}
    for event, fit in fits.items():
        for term in fit.cox.table(confidence):
            step = _step(features, term.name)
            row = table.setdefault(term.name, {"term": term.name, "step": f"{step:,.10g}"})
            effect = zip(_EFFECT, _effect(term, step), strict=True)
            row |= {f"{_CAUSES[event]}_{key}": value for key, value in effect}
    return sorted(table.values(), key=lambda row: row.get("default_p", 1))


def _fits_by_term(model: CRPH, notes: list[str]) -> dict[str, dict[Event, CauseFit]]:
    """The models that are a term's own. Terms that share a stratum are named as a range."""
    strata, by_term, pooled = np.unique(model.stratum_of_term_), {}, []
    for stratum in strata if len(strata) > 1 else []:
        low, high = model.terms_[model.stratum_of_term_ == stratum][[0, -1]]
        label = f"{low:g} months" if low == high else f"{low:g} to {high:g} months"
        by_term[label] = {
            cause: fits[stratum] for cause, fits in model.by_stratum_.items() if stratum in fits
        }
        pooled += [f"{_CAUSES[cause]} at {label}" for cause in model.models_ if cause not in by_term[label]]
    if pooled:
        notes.append(
            f"CRPH has too few events for coefficients by term, and pools all terms, for {listed(pooled)}."
        )
    return by_term


def tabulate_hazard_ratios(context: Context, cohort: Cohort, output: Output) -> None:
    if "crph" not in context.policy.challengers:
        raise NotGiven("no CRPH challenger was asked for")
    feature_plan(context)
    try:
        model, features = _fit(context, cohort, output.notes)
    except FitError as error:
        output.notes.append(f"CRPH's coefficients could not be estimated: {error}.")
        raise NotEvaluated(str(error)) from error
    left_out: dict[str, list[str]] = {}
    for event, dropped in model.dropped_.items():
        if dropped:
            reasons = listed((f"{name} ({why})" for name, why in dropped.items()), 4)
            left_out.setdefault(reasons, []).append(_CAUSES[event])
    output.notes += [
        f"Not in CRPH's model of {' or '.join(causes)}: {why}." for why, causes in left_out.items()
    ]
    level, by_term = context.policy.calibration.confidence, _fits_by_term(model, output.notes)
    output.tables |= {
        "lifetime.hazard_ratios": _ratios(model.pooled_, features, level),
        "lifetime.cox_models": [_summary(*each) for each in model.pooled_.items()],
        "lifetime.term_ratios": [
            {"loan_term": label} | row
            for label, fits in by_term.items()
            for row in _ratios(fits, features, level)
        ],
        "lifetime.term_models": [
            {"loan_term": label} | _summary(*each) for label, fits in by_term.items() for each in fits.items()
        ],
        "lifetime.macro_lags": [
            {"cause": _CAUSES[cause].capitalize(), "loan_term": label, "lag": lag, "aic": aic}
            for label, fits in ({_ALL_TERMS: model.pooled_} | by_term).items()
            for cause, fit in fits.items()
            for lag, aic in fit.aic_by_lag.items()
        ],
    }
