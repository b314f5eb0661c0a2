"""The sections of a study, in the report's order, and the running of them."""

from validator.book.capital_inputs import EAD_ASSUMED
from validator.book.context import Context
from validator.book.section import Section
from validator.common.catalogue import Catalogue, TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, listed
from validator.common.output import Output, store
from validator.errors import InputError, fault
from validator.evaluation.leaks import LEAKS_TABLE
from validator.evaluation.models import LABELS, MODEL_COLUMNS, SurvivalSpec
from validator.record import Record, Row
from validator.study import (
    competing_events,
    conclusions,
    economic_value,
    multi_period,
    one_year,
    ranks,
    sensitivity,
)
from validator.study.event_models import EVENT_LABELS, EVENTS, event_models, windows
from validator.study.fitting import PLAIN
from validator.study.fold_scores import FOLD_COLUMNS
from validator.study.post_loan import later_variant
from validator.study.profit_models import FORECASTS, PROFIT
from validator.study.runner import Predictions, StudyContext, study_predictions

_METRICS = metrics_from(
    "Counted from the submission",
    "study",
    loans=("Loans", Unit.COUNT),
    defaults=("Defaults", Unit.COUNT),
    default_rate=("Default rate", Unit.RATE),
    features=("Features", Unit.COUNT),
    models=("Models fitted", Unit.COUNT),
    failed=("Models that could not be fitted", Unit.COUNT),
    folds=("Folds", Unit.COUNT),
    repeats=("Repeats", Unit.COUNT),
    excluded_rows=("Invalid rows left out", Unit.COUNT),
)
_TABLES = {
    "study.failures": TableSpec(
        "What could not be fitted", MODEL_COLUMNS | columns(cause=("Cause", Unit.TEXT))
    ),
    "study.leaks": LEAKS_TABLE,
    "study.tuned": TableSpec(
        "Settings chosen by tuning",
        FOLD_COLUMNS | columns(setting=("Setting", Unit.TEXT), value=("Value", Unit.NUMBER)),
    ),
}


def _failures(predictions: Predictions) -> list[Row]:
    design = predictions.design
    details = sensitivity.VARIANTS | {
        later_variant(each): f"from month {each:g}" for each in design.later_months
    }
    for window in windows(design):
        details |= {
            f"{name}.{window.id}": f"{EVENT_LABELS[name]} ({window.label})" for name in event_models(design)
        }

    def label(name: str, variant: str) -> str:
        if name == PROFIT:
            return f"Profit forecast: {FORECASTS.get(variant, 'all')}"
        if name == EVENTS:
            return details.get(variant, "Models of default and prepayment")
        return LABELS[name] + ("" if variant == PLAIN else f" ({details[variant]})")

    return [
        {
            "name": name if variant == PLAIN else f"{name}.{variant}",
            "model": label(name, variant),
            "cause": cause,
        }
        for (name, variant), cause in predictions.failures.items()
    ]


def _describe(context: Context) -> Output:
    predictions = context.once(study_predictions)
    design, settings, tested = predictions.design, context.policy.study, predictions.design.book.tested
    output = Output(notes=[f"Features: {listed(design.features, 60)}.", *design.book.notes, *design.notes])
    output.tables = dict(zip(_TABLES, (_failures(predictions), design.leaks, predictions.tuned), strict=True))
    output.add(
        "study",
        loans=len(tested),
        defaults=tested.seen_defaults.sum(),
        default_rate=tested.default_rate,
        features=len(design.features),
        models=len(predictions.fitted()),
        failed=sum(
            variant == PLAIN and name not in (PROFIT, EVENTS) for name, variant in predictions.failures
        ),
        folds=settings.folds,
        repeats=settings.repeats,
        excluded_rows=sum(
            each.rows for each in context.submission.exclusions if each.file == design.book.sample.file
        ),
    )
    largest = max(len(model.candidates(design.book)) for model in design.models)
    if largest * (1 - 1 / settings.folds) > design.row_limit:
        output.notes.append(
            f"Each fit learns from a random sample of at most {counted(design.row_limit, 'training loan')} "
            "(`max_training_rows`)."
        )
    if settings.tuning_trials and predictions.fitted(SurvivalSpec):
        output.notes.append(
            "Only the classifiers are tuned, which favours them over the multi-period models."
        )
    for name, options in context.policy.challenger_settings.items():
        if options and name in predictions.fitted():
            given = listed((f"{option} {value}" for option, value in options.items()), 20)
            output.notes.append(f"{LABELS[name]} has the policy's settings: {given}.")
    output.notes += design.book.inputs.notes
    return output


SECTIONS = [
    one_year.SECTION,
    ranks.SECTION,
    sensitivity.SECTION,
    multi_period.SECTION,
    competing_events.SECTION,
    economic_value.SECTION,
    Section("design", "Data and design", _describe, _METRICS, _TABLES),
]
CATALOGUE = Catalogue(
    metrics={name: measure for section in SECTIONS for name, measure in section.metrics.items()},
    tables={name: table for section in SECTIONS for name, table in section.tables.items()}
    | conclusions.TABLES,
)


def run_sections(context: StudyContext, record: Record) -> None:
    predictions = context.once(study_predictions)
    if not predictions.fitted():
        causes = (
            f"No model could be fitted. {row['model']}: {row['cause']}" for row in _failures(predictions)
        )
        raise InputError(*(fault("study_nothing_fitted", cause, key="study.models") for cause in causes))
    record.checks = [section.evaluate(context, record, CATALOGUE) for section in SECTIONS]
    record.assumptions = list(predictions.design.book.inputs.assumed.values())
    if "ead" in predictions.design.book.inputs.assumed:  # tells the report that amounts are not money
        store(Output(metrics={"capital.ead_assumed": 1}), record, Catalogue(EAD_ASSUMED))
    store(Output(tables={"study.conclusions": conclusions.conclude(record)}), record, CATALOGUE)
