"""What drives default and prepayment: CRPH's two Cox models, fitted to the validation sample itself."""

import numpy as np
import pandas as pd

from validator.book.context import Context
from validator.challengers.survival import CRPH
from validator.checks.lifetime.cohort import Cohort
from validator.checks.lifetime.life_tables import ages
from validator.common.catalogue import Measure, TableSpec, Unit, columns
from validator.common.formatting import counted, listed
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.plan import feature_plan
from validator.record import Row
from validator.stats.survival import Coefficient, CoxFit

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
TABLES = {
    "lifetime.hazard_ratios": TableSpec(
        "CRPH: coefficients for one unit of a feature, and hazard ratios for one step",
        columns(term=("Feature", Unit.TEXT), step=("Step", Unit.TEXT))
        | {
            f"{cause}_{key}": Measure(f"{cause.capitalize()} {each.label}", each.unit)
            for cause in _CAUSES.values()
            for key, each in _EFFECT.items()
        },
        "{term}",
    ),
    "lifetime.cox_models": TableSpec(
        "CRPH's cause-specific Cox models",
        columns(
            cause=("Cause", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            events=("Events", Unit.COUNT),
            degrees=("Coefficients", Unit.COUNT),
            likelihood_ratio=("Likelihood ratio", Unit.NUMBER),
            likelihood_ratio_p=("Likelihood-ratio p", Unit.P_VALUE),
            aic=("AIC", Unit.NUMBER),
            proportional_p=("Schoenfeld p", Unit.P_VALUE),
        ),
        "{cause}",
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


def _summary(cause: str, fit: CoxFit) -> Row:
    return {
        "cause": cause.capitalize(),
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
    features, event = sample.features[feature_plan(context).features].iloc[members], sample["event"][members]
    entry, exit_age = ages(sample, members)
    if (defaults := np.sum(event == Event.DEFAULT)) < settings.min_training_defaults:
        raise FitError(f"the loans hold only {counted(defaults, 'default')}")
    ages_are_true = sample.has("origination") or not sample.has("entry")
    term = sample["term"][members] if sample.has("term") and ages_are_true else None
    # Only the coefficients are wanted, so any horizon that holds a default will do.
    horizon = max(exit_age[event == Event.DEFAULT].min(), 1)
    model = CRPH([horizon]).fit(features, exit_age, event, entry=entry, strata=term)
    if len(members) < len(cohort.rows):
        notes.append(f"The hazard ratios come from a random {len(members):,} of {len(cohort.rows):,} loans.")
    return model, features


def tabulate_hazard_ratios(context: Context, cohort: Cohort, output: Output) -> None:
    if "crph" not in context.policy.challengers:
        raise NotGiven("no CRPH challenger was asked for")
    feature_plan(context)
    try:
        model, features = _fit(context, cohort, output.notes)
    except FitError as error:
        output.notes.append(f"CRPH's coefficients could not be estimated: {error}.")
        raise NotEvaluated(str(error)) from error
    table: dict[str, Row] = {}
    left_out: dict[str, list[str]] = {}
    for event, fit in model.models_.items():
        cause = _CAUSES[event]
        for term in fit.table(context.policy.calibration.confidence):
            step = _step(features, term.name)
            row = table.setdefault(term.name, {"term": term.name, "step": f"{step:,.10g}"})
            row |= {f"{cause}_{key}": value for key, value in zip(_EFFECT, _effect(term, step), strict=True)}
        if dropped := model.dropped_[event]:
            reasons = listed((f"{name} ({why})" for name, why in dropped.items()), 4)
            left_out.setdefault(reasons, []).append(cause)
    output.notes += [
        f"Not in CRPH's model of {' or '.join(causes)}: {why}." for why, causes in left_out.items()
    ]
    output.tables["lifetime.hazard_ratios"] = sorted(table.values(), key=lambda row: row.get("default_p", 1))
    output.tables["lifetime.cox_models"] = [_summary(_CAUSES[e], fit) for e, fit in model.models_.items()]
