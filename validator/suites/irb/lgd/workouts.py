"""The defaults on which the LGD is tested, from a `workouts` table or from the sample's own rows."""

import numpy as np
import pandas as pd

from validator.common.formatting import counted
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated, NotGiven
from validator.portfolio import Sample, Submission

_LEAST_MATCHED = 0.8  # the old defaults that a sample still holds are those that cured


def _from_sample(sample: Sample, notes: list[str]) -> pd.DataFrame:
    if np.any(sample["count"] != 1):
        raise NotEvaluated("the t-test needs one row a facility, not grouped rows")
    defaulted = closed = ~np.isnan(sample["realised_lgd"])
    if sample.has("default"):
        defaulted = (sample["default"] > 0) | sample.flag("in_default")
        if sample.has("event"):
            defaulted |= sample["event"] == Event.DEFAULT
        if stray := np.sum(closed & ~defaulted):
            notes.append(f"A realised LGD on {counted(stray, 'loan')} that did not default is not used.")
    frame = sample.loans.loc[
        defaulted, [role for role in ("loan", "month", "lgd", "realised_lgd", "ead") if sample.has(role)]
    ]
    if not sample.has("loan", "month"):
        return frame
    # Several snapshots can show one default. Its estimate is the last one before the loss was known.
    frame = frame.sort_values("month", kind="stable")
    is_open = ~frame["loan"].isin(frame["loan"][frame["realised_lgd"].notna()])
    return frame[is_open | frame["realised_lgd"].notna()].drop_duplicates(
        ["loan", "realised_lgd"], keep="last"
    )


def _with_estimates(workouts: pd.DataFrame, submission: Submission, notes: list[str]) -> pd.DataFrame:
    sample = submission.sample
    if {"lgd", "elbe", "lgd_in_default"} & set(workouts):
        return workouts
    if "lgd" in submission.constants:
        return workouts.assign(lgd=sample["lgd"][0])
    if "id" not in workouts or not sample.has("id", "lgd"):
        return workouts
    performing = sample.loans[~sample.flag("in_default")].sort_values("window", kind="stable")
    lgd = workouts["id"].map(performing.groupby("id", observed=True)["lgd"].last()).astype(float)
    if lgd.notna().mean() < _LEAST_MATCHED:
        return workouts
    notes.append("The workouts give no estimate, so each takes the LGD of its loan's last performing row.")
    return workouts.assign(lgd=lgd)


def workouts_of(submission: Submission, notes: list[str]) -> pd.DataFrame:
    """`realised_lgd` is blank while a workout is open, whatever has been recovered so far."""
    workouts, sample = submission.tables.get("workouts"), submission.sample
    if workouts is None or "realised_lgd" not in workouts:
        if not sample.has("lgd"):
            raise NotGiven("no `lgd` column")
        return _from_sample(sample, notes)
    if sample.has("realised_lgd"):
        notes.append("The workouts are tested, and the sample's own `realised_lgd` is not.")
    workouts = _with_estimates(workouts, submission, notes)
    if "closed_date" not in workouts:
        return workouts
    is_open = workouts["closed_date"].isna()
    if blank := np.sum(~is_open & workouts["realised_lgd"].isna()):
        notes.append(f"Counted as open: {counted(blank, 'closed workout')} with no realised LGD.")
    return workouts.assign(realised_lgd=workouts["realised_lgd"].mask(is_open))
