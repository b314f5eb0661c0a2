"""The submitted model's measures, reweighted from the accepted loans to all applicants."""

from dataclasses import replace

import numpy as np
import pandas as pd

from validator import challengers
from validator.book.backtest import Backtest
from validator.book.context import Context
from validator.challengers.catalogue import LEARNERS
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import listed
from validator.common.output import Output, rows
from validator.errors import FitError, NotEvaluated, NotGiven
from validator.evaluation.folds import hash_rows, validation_shuffle
from validator.evaluation.plan import training_plan
from validator.record import Row
from validator.stats import discrimination
from validator.stats.calibration import brier_score
from validator.stats.weighted_defaults import weighted_default_test
from validator.suites.irb.settings import SelectionSettings

_FOLDS, _MIN_DECLINED = 3, 30
METRICS = metrics_from(
    "Clipped inverse probability of acceptance, cross-fitted",
    "selection",
    acceptance_rate=("Acceptance rate", Unit.SHARE),
    acceptance_auc=("AUC of the acceptance model", Unit.SCORE),
    acceptance_p=("p-value of the acceptance model", Unit.P_VALUE),
    unsupported_share=("Declined applicants with no accepted counterpart", Unit.SHARE),
    clipped_share=("Loans whose weight was clipped", Unit.SHARE),
    effective_sample_size=("Effective sample size", Unit.COUNT),
    auc_reweighted=("AUC on all applicants", Unit.SCORE),
    brier_reweighted=("Brier score on all applicants", Unit.NUMBER),
    default_rate_reweighted=("Default rate of all applicants", Unit.RATE),
    mean_pd_reweighted=("Mean PD of all applicants", Unit.RATE),
    reweighting_effect=("Largest relative change in default rate, Gini or observed / predicted", Unit.SHARE),
    calibration_change=("Observed / predicted on all applicants, over that on the accepted", Unit.RATIO),
    calibration_p=("Calibration p on all applicants", Unit.P_VALUE),
    default_rate_lower=("Default rate if no declined applicant defaults", Unit.RATE),
    default_rate_upper=("Default rate if every declined applicant defaults", Unit.RATE),
)
TABLES = {
    "selection.reweighted": TableSpec(
        "The submitted model, on accepted loans and reweighted",
        columns(
            population=("Population", Unit.TEXT),
            auc=("AUC", Unit.SCORE),
            ks=("KS", Unit.SCORE),
            brier=("Brier", Unit.NUMBER),
            mean_pd=("Mean PD", Unit.RATE),
            default_rate=("Default rate", Unit.RATE),
            observed_to_predicted=("Observed / predicted", Unit.RATIO),
        ),
        "{population}",
    ),
    "selection.overlap": TableSpec(
        "Applicants by their chance of acceptance",
        columns(
            chance=("Chance of acceptance, from", Unit.SHARE),
            accepted=("Accepted", Unit.COUNT),
            declined=("Declined", Unit.COUNT),
        ),
    ),
}


def _acceptance(
    context: Context, name: str, applicants: pd.DataFrame, accepted: FloatArray, fold: np.ndarray
) -> FloatArray:
    chance, generator = np.empty(len(applicants)), np.random.default_rng(context.seed)
    for index in range(_FOLDS):
        train = generator.permutation(np.flatnonzero(fold != index))[
            : context.policy.challenge.max_training_rows
        ]
        model = challengers.Challenger(name, context.seed).fit(applicants.iloc[train], accepted[train])
        chance[fold == index] = model.predict_pd(applicants[fold == index])
    return chance


def _measures(population: str, tested: Backtest, pd: FloatArray) -> Row:
    table = tested.scores(pd)
    row = {"auc": discrimination.auc(table), "ks": discrimination.ks(table), "brier": brier_score(table)}
    row |= {"mean_pd": tested.mean(pd), "default_rate": tested.default_rate}
    return (
        {"population": population}
        | row
        | {"observed_to_predicted": ratio(tested.default_rate, tested.mean(pd))}
    )


def reweight(context: Context, output: Output) -> None:
    if (declined := context.submission.rejected) is None:
        raise NotGiven("no `rejected` file")
    from sklearn.metrics import log_loss

    plan, order, limit = (
        context.once(training_plan),
        context.once(validation_shuffle),
        context.policy.block(SelectionSettings).max_weight,
    )
    book, tested = plan.book, plan.book.contrasted
    # A column that is empty for every declined applicant would reveal the decision, not explain it.
    features = [name for name in plan.features if name in declined.columns and declined[name].notna().any()]
    if len(declined) < _MIN_DECLINED or not features:
        raise NotEvaluated(
            f"reweighting needs {_MIN_DECLINED} declined applicants and a feature that they share"
        )
    tested = tested.take(np.argsort(order.position[tested.at]))
    declined = declined[features].iloc[np.argsort(hash_rows(declined[features]))]
    applicants = pd.concat([book.sample.features[features].iloc[tested.at], declined], ignore_index=True)
    accepted = np.r_[np.ones(len(tested)), np.zeros(len(declined))]
    fold = np.r_[order.turn[tested.at], np.arange(len(declined))] % _FOLDS
    try:
        chances = {
            name: _acceptance(context, name, applicants, accepted, fold) for name in ("logistic", "xgboost")
        }
    except FitError as error:
        raise NotEvaluated(f"no acceptance model could be fitted: {error}") from error
    best = min(chances, key=lambda name: log_loss(accepted, chances[name]))
    chance, decision = chances[best], discrimination.ScoreTable.build(chances[best], accepted)
    inside, outside = chance[: len(tested)], chance[len(tested) :]
    weight = 1 / np.maximum(inside, 1 / limit)
    everyone = replace(tested, loans=tested.loans * weight, defaults=tested.defaults * weight)
    before, after = (
        _measures("Accepted loans", tested, book.pd),
        _measures("All applicants", everyone, book.pd),
    )
    changes = [ratio(after[key], before[key]) for key in ("default_rate", "observed_to_predicted")]
    changes.append(ratio(after["auc"] - 0.5, before["auc"] - 0.5))
    auc = discrimination.auc(decision)
    # Declined applicants are riskier by design. The fault would be PDs that fail to say so.
    calibrated = [
        weighted_default_test(tested.defaults, tested.loans, pd[tested.at], weight).p_value
        for pd in (book.floored_pd, book.level.pd_in_year)
    ]
    output.add(
        "selection",
        acceptance_rate=accepted.mean(),
        acceptance_auc=auc,
        acceptance_p=discrimination.upper_tail(auc - 0.5, discrimination.auc_standard_error(decision)),
        unsupported_share=np.mean(outside < 1 / limit),
        clipped_share=np.mean(inside < 1 / limit),
        effective_sample_size=everyone.loans.sum() ** 2 / np.sum(everyone.loans**2),
        **{f"{key}_reweighted": after[key] for key in ("auc", "brier", "default_rate", "mean_pd")},
        reweighting_effect=np.nanmax(np.abs(np.array(changes) - 1)),
        calibration_change=changes[1],
        calibration_p=np.max(calibrated),
        default_rate_lower=tested.default_rate * accepted.mean(),
        default_rate_upper=1 - (1 - tested.default_rate) * accepted.mean(),
    )
    edges = np.linspace(0, 1, 11)
    output.tables["selection.reweighted"] = [before, after]
    output.tables["selection.overlap"] = rows(
        chance=edges[:-1], accepted=np.histogram(inside, edges)[0], declined=np.histogram(outside, edges)[0]
    )
    output.notes.append(
        f"Acceptance is modelled on {listed(features)} ({LEARNERS[best].label}), with weights clipped at {limit:g}. "
        "Reweighting assumes that acceptance depended on these features alone; the two bounds assume nothing."
    )
