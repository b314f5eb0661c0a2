"""Submissions that lie far from the others, by a score that the outliers themselves cannot inflate."""

from dataclasses import dataclass

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.record import CheckResult, Row

FEWEST_PEERS, CUTOFF = 5, 3.5  # the cutoff is that of Iglewicz and Hoaglin (1993)
# They scale the median and the mean absolute deviation to a normal standard deviation.
_MEDIAN_TO_SIGMA, _MEAN_TO_SIGMA = 1.4826, 1.2533


@dataclass(frozen=True)
class Yardstick:
    column: str
    wording: str
    least_gap: float  # among close peers, a gap that nobody would act on can have a large score
    is_relative: bool = False  # the gap is then a factor


YARDSTICKS = (
    Yardstick("shortfall", "{:.0%} of capital in the shortfall", 0.10),
    Yardstick("observed_to_predicted", "{:g} in observed over predicted defaults", 0.25),
    Yardstick("auc", "{:g} in AUC", 0.05),
    Yardstick("mean_pd", "a factor of {:g} in mean PD", 1.5, is_relative=True),
    Yardstick("rwa_density", "{:.0%} of EAD in RWA density", 0.10),
)


def modified_z(values: FloatArray) -> FloatArray:
    gaps = values - np.median(values)
    spread = _MEDIAN_TO_SIGMA * np.median(np.abs(gaps)) or _MEAN_TO_SIGMA * np.mean(np.abs(gaps))
    return gaps / spread if spread else np.zeros_like(gaps)


def find_outliers(submissions: list[Row]) -> list[Row]:
    found = []
    for yardstick in YARDSTICKS:
        column, relative = yardstick.column, yardstick.is_relative
        peers = [
            row for row in submissions if row.get(column) is not None and (row[column] > 0 or not relative)
        ]
        if len(peers) < FEWEST_PEERS:
            continue
        values = np.array([row[column] for row in peers], dtype=float)
        scaled, least = (
            (np.log(values), np.log(yardstick.least_gap)) if relative else (values, yardstick.least_gap)
        )
        found += [
            {"submission": row["submission"], "id": column, "value": row[column], "median": np.median(values)}
            | {"peers": len(peers), "score": score}
            for row, score, gap in zip(peers, modified_z(scaled), scaled - np.median(scaled), strict=True)
            if abs(score) > CUTOFF and abs(gap) >= least
        ]
    order = [row["submission"] for row in submissions]
    return sorted(found, key=lambda row: (order.index(row["submission"]), -abs(row["score"])))


def account(submissions: int) -> CheckResult:
    """How outliers were sought, for the report to say."""
    if submissions < FEWEST_PEERS:
        reason = f"it takes {FEWEST_PEERS} validated submissions to tell what is usual"
        return CheckResult(id="outliers", title="Outliers", status="not_evaluated", reason=reason)
    gaps = listed(each.wording.format(each.least_gap) for each in YARDSTICKS)
    notes = [
        f"An outlier lies more than {CUTOFF:g} robust standard deviations from the median (the modified z-score), "
        f"and by enough to matter: at least {gaps}.",
        "Books differ in asset class and risk, so an outlier is a question to ask and not a finding.",
    ]
    return CheckResult(id="outliers", title="Outliers", status="done", notes=notes)
