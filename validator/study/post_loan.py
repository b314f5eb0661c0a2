"""The post-loan stage of Wang et al.: models fitted again at a later month, with the repayment record so far."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray, IntArray
from validator.portfolio import Sample, Submission

_DAYS_A_MONTH = 365 / 12
RECORD_FEATURES = {"(times late)": "count", "(days late in all)": "sum", "(most days late)": "max"}


@dataclass(frozen=True)
class RepaymentRecord:
    """`entries` has `id`, `month` from the loan's start, and `days` late."""

    entries: pd.DataFrame
    days_follow_month: bool  # they count on from an instalment's due date, so some lie in the future

    @classmethod
    def of(cls, submission: Submission) -> Self | None:
        """The `repayments` table, or else the days past due in a panel that is the sample."""
        panel = submission.panel
        if submission.repayments is not None:
            return cls(
                submission.repayments.rename(columns={"due_month": "month", "days_late": "days"}), True
            )
        if panel is None or panel.file != submission.sample.file or not panel.has("days_past_due"):
            return None
        month = panel.loans["month"] - panel.loans["month"].groupby(panel["loan"]).transform("min")
        return cls(pd.DataFrame({"id": panel["id"], "month": month, "days": panel["days_past_due"]}), False)

    def features(self, sample: Sample, rows: IntArray, month: float) -> pd.DataFrame:
        """As known at the end of `month`. A loan with no entry by then has not been late."""
        so_far = self.entries[self.entries["month"] <= month]
        days = so_far["days"].to_numpy()
        if self.days_follow_month:
            days = np.minimum(days, (month - so_far["month"].to_numpy()) * _DAYS_A_MONTH)
        late = pd.Series(days[days > 0], index=so_far["id"].to_numpy()[days > 0])
        by_loan = late.groupby(level=0).agg(**RECORD_FEATURES)
        return by_loan.reindex(sample["id"][rows], fill_value=0).astype(float).reset_index(drop=True)

    def lacks(self, sample: Sample, rows: IntArray) -> int:
        return int(np.sum(~sample.loans["id"].iloc[rows].isin(self.entries["id"])))


def still_on_book(sample: Sample, rows: IntArray, month: float, term: FloatArray | None) -> IntArray:
    """Of `rows`, whose terms are `term`, the loans that outlast the month."""
    return rows[np.minimum(sample["time"][rows], np.inf if term is None else term) > month]


def later_variant(month: float) -> str:
    return f"from_{month:g}"
