"""Lifetime expected loss: what the curves predict, against what the defaults cost."""

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output
from validator.errors import NotGiven
from validator.record import Row
from validator.stats.discrimination import upper_tail
from validator.stats.influence import standard_error
from validator.suites.lifetime.curves.cohort import Cohort

_MEASURES = {
    "loss_predicted": ("Predicted lifetime loss", Unit.MONEY),
    "loss_observed": ("Observed loss at the same LGDs", Unit.MONEY),
    "loss_realised": ("Observed loss at realised LGDs", Unit.MONEY),
    "loss_shortfall": ("Observed less predicted loss", Unit.MONEY),
    "loss_ratio": ("Observed / predicted loss", Unit.RATIO),
    "loss_p": ("Loss test p", Unit.P_VALUE),
}
METRICS = metrics_from("EAD x LGD x default by the last month tested, undiscounted", "lifetime", **_MEASURES)
TABLES = {
    "lifetime.losses": TableSpec(
        "Expected loss by horizon", columns(month=("Month", Unit.COUNT), **_MEASURES), "Month {month}"
    )
}


def _input(cohort: Cohort, role: str) -> FloatArray:
    """As the bank gave it or the policy assumes it. Regulatory floors have no place in an expected loss."""
    sample, assumed = cohort.book.sample, getattr(cohort.book.policy.assume, role)
    if sample.has(role):
        return sample[role][cohort.rows]
    if assumed is None:
        raise NotGiven(f"no {role.upper()} given, and the policy assumes none")
    return np.full(len(cohort.rows), assumed)


def loss_on_default(cohort: Cohort) -> FloatArray:
    return _input(cohort, "ead") * _input(cohort, "lgd")


def predicted_loss(cohort: Cohort, curves: FloatArray) -> FloatArray:
    return loss_on_default(cohort) @ curves


def _realised_loss_on_default(cohort: Cohort, notes: list[str]) -> FloatArray | None:
    sample = cohort.book.sample
    if not sample.has("realised_lgd"):
        return None
    known = pd.Series(sample["realised_lgd"])
    if sample.has("entry"):  # a panel holds it on the loan's last row before the default
        known = known.groupby(sample["loan"]).transform("first")
    realised, defaulted = known.to_numpy()[cohort.rows], cohort.outcomes[-1].defaulted
    unknown = np.isnan(realised)
    if unknown[defaulted].all():
        return None
    if unknown[defaulted].any():
        notes.append(
            f"The estimated LGD stands in for {counted(unknown[defaulted].sum(), 'default')} with no realised one."
        )
    return _input(cohort, "ead") * np.where(unknown, _input(cohort, "lgd"), realised)


def compare_losses(cohort: Cohort, output: Output) -> None:
    amount, realised = loss_on_default(cohort), _realised_loss_on_default(cohort, output.notes)
    predicted = None if cohort.submitted is None else predicted_loss(cohort, cohort.submitted)
    table, mix = [], np.ones(len(cohort.months))
    if predicted is not None and cohort.submitted is not None:
        # The loans that stayed in view may be safer or riskier than the book. Their PDs say by how much.
        in_view = len(cohort.rows) * cohort.expected(cohort.submitted, amount)
        mix = np.nan_to_num(ratio(predicted, np.maximum(in_view, 0)), nan=1)
    for column, outcomes in enumerate(cohort.outcomes):
        defaults = outcomes.weight * outcomes.defaulted * mix[column]
        row: Row = {"loss_observed": defaults @ amount}
        if realised is not None:
            row["loss_realised"] = defaults @ realised
        if predicted is not None and cohort.submitted is not None:
            shortfall = row["loss_observed"] - predicted[column]
            surprise = (
                mix[column] * outcomes.weight * amount * (outcomes.defaulted - cohort.submitted[:, column])
            )
            row |= {
                "loss_predicted": predicted[column],
                "loss_shortfall": shortfall,
                # Finite for a curve of zeros, so that a loss there still meets a rule's threshold.
                "loss_ratio": ratio(row["loss_observed"], max(predicted[column], 1e-6 * amount.sum())),
                "loss_p": upper_tail(shortfall, standard_error(surprise, cohort.obligor)),
            }
        table.append({"month": outcomes.horizon} | row)
    output.add("lifetime", **row)
    output.tables["lifetime.losses"] = table
