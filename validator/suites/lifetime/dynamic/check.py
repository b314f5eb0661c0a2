"""Would a model that follows each loan's behaviour forecast default better than the submitted PD?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from validator import challengers
from validator.book.context import Context
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.models import MODEL_COLUMNS
from validator.suites.base import Check, Need
from validator.suites.lifetime.dynamic import fits, imbalance, landmarks, uncertainty
from validator.suites.lifetime.dynamic.panel import Panel, marker_changes, prepare_panel
from validator.suites.lifetime.settings import DynamicSettings

_FIT, _FORECAST, _POSTERIOR = "the fit to all loans", "cross-validation", "the posterior"
_MIN_AT_LANDMARK = 20

METRICS = {
    **metrics_from(
        "Counted from the panel",
        "dynamic",
        loans=("Loans modelled", Unit.COUNT),
        periods=("Loan-periods", Unit.COUNT),
        defaults=("Defaults", Unit.COUNT),
        missing_markers=("Rows with no marker", Unit.COUNT),
        failed=("Fits that failed", Unit.COUNT),
    ),
    **fits.METRICS,
    **landmarks.METRICS,
    **uncertainty.METRICS,
}
TABLES = {
    **landmarks.TABLES,
    **fits.TABLES,
    **uncertainty.TABLES,
    **imbalance.TABLES,
    "dynamic.marker": TableSpec(
        "The marker",
        columns(
            marker=("Marker", Unit.TEXT), mean=("Mean", Unit.NUMBER), sd=("Standard deviation", Unit.NUMBER)
        ),
        "{marker}",
    ),
    "dynamic.failures": TableSpec(
        "Models that could not be fitted",
        MODEL_COLUMNS | columns(step=("In", Unit.TEXT), cause=("Cause", Unit.TEXT)),
        "{model}",
    ),
}


def _attempt(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except (FitError, np.linalg.LinAlgError) as error:
        return error


def _down_sampled(share: float) -> str:
    return f"{_FORECAST} with {100 * share:g}% good loans"


def _run_all(context: Context, tasks: dict[tuple[str, str], Callable[[], Any]]) -> dict[tuple[str, str], Any]:
    results = context.spread(_attempt, tasks.values())
    return dict(zip(tasks, results, strict=True))


def _succeeded(results: dict[tuple[str, str], Any], wanted: str) -> dict[str, Any]:
    return {
        name: result
        for (step, name), result in results.items()
        if step == wanted and not isinstance(result, Exception)
    }


def _fit_all(context: Context, panel: Panel, names: set[str], ages: list[int]) -> dict[tuple[str, str], Any]:
    """By step and model, the result or its error: each runs alone, so that one failure stops no other."""
    settings, tasks = context.policy.block(DynamicSettings), dict[tuple[str, str], Callable[[], Any]]()
    for name in sorted(names):
        tasks[_FIT, name] = partial(challengers.JointModel(name, settings.ar_order).fit, panel.histories)
        if ages:
            options = (ages, settings.folds, context.seed, settings.ar_order)
            forecast = partial(
                challengers.joint.cross_validate, panel.histories, panel.window, [name], *options
            )
            tasks[_FORECAST, name] = forecast
            for share in settings.non_default_shares:
                tasks[_down_sampled(share), name] = partial(forecast, non_default_share=share)
    results = _run_all(context, tasks)
    posteriors: dict[tuple[str, str], Callable[[], Any]] = {
        (_POSTERIOR, name): partial(
            model.sample_posterior, panel.histories, settings.posterior_draws, context.seed
        )
        for name, model in _succeeded(results, _FIT).items()
        if settings.posterior_draws and name in settings.models
    }
    return results | _run_all(context, posteriors)


def _describe(context: Context, panel: Panel, output: Output) -> None:
    histories = panel.histories
    seen = histories.marker[~np.isnan(histories.marker)]
    output.add(
        "dynamic",
        loans=histories.loans,
        periods=len(histories.loan),
        defaults=np.sum(histories.event == Event.DEFAULT),
        missing_markers=len(histories.loan) - len(seen),
    )
    output.tables["dynamic.marker"] = [
        {"marker": context.submission.marker, "mean": seen.mean(), "sd": seen.std()}
    ]


def _compare(
    context: Context, panel: Panel, ages: list[int], results: dict[tuple[str, str], Any], output: Output
) -> None:
    if not ages:
        raise NotEvaluated(
            f"at no age do {_MIN_AT_LANDMARK} loans default within the horizon and as many survive it"
        )
    if not (forecasts := _succeeded(results, _FORECAST)):
        raise NotEvaluated("none of the models could be cross-validated")
    uncertainty.report_intervals(forecasts, context.submission.period_months, output)
    judged = landmarks.judge_forecasts(context, panel, forecasts, output)
    if shares := context.policy.block(DynamicSettings).non_default_shares:
        by_share = {share: _succeeded(results, _down_sampled(share)) for share in shares}
        output.tables["dynamic.imbalance"] = imbalance.imbalance_rows(forecasts, by_share, judged)
    if panel.pd is None:
        raise NotGiven("the panel has no `pd` column")


def run(context: Context) -> Output:
    if not context.policy.block(DynamicSettings).models:
        raise NotGiven("no dynamic model was asked for")
    output = Output()
    panel = prepare_panel(context, output.notes)
    ages = challengers.joint.choose_landmarks(panel.histories, panel.window, min_defaults=_MIN_AT_LANDMARK)
    names: set[str] = {"m0", *context.policy.block(DynamicSettings).models}
    if np.isnan(marker_changes(panel.histories)).all():
        names.add("m2")
        output.notes.append(
            "The marker is never given twice running, so M2, with no autoregression, is fitted too."
        )
    results = _fit_all(context, panel, names, ages)
    failures = {key: str(result) for key, result in results.items() if isinstance(result, Exception)}
    if len(failures) == len(results):
        raise NotEvaluated(f"none of the models could be fitted: {failures[_FIT, 'm0']}")
    _describe(context, panel, output)
    output.add("dynamic", failed=len(failures))
    output.tables["dynamic.failures"] = [
        fits.labelled(name) | {"step": step, "cause": cause} for (step, name), cause in failures.items()
    ]
    output.missing |= {
        f"dynamic.{name}.": NotEvaluated(cause) for (_, name), cause in reversed(failures.items())
    }
    fits.report_fits(_succeeded(results, _FIT), output)
    uncertainty.report_posteriors(_succeeded(results, _POSTERIOR), output)
    try:
        _compare(context, panel, ages, results, output)
    except NotEvaluated as reason:
        output.missing["dynamic."] = reason
        output.notes.insert(0, f"The submitted PD is not compared: {reason}.")
    return output


CHECK = Check(
    "dynamic",
    "Dynamic challenger",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`panel` with a `marker`",
            lambda s: s.panel is not None and s.marker is not None,
            "the dynamic challenger",
        ),
    ),
)
