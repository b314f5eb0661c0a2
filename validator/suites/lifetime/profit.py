"""What the loans were expected to earn once default and prepayment are allowed for, and what they earned."""

from dataclasses import asdict, dataclass

import numpy as np

from validator.book.context import Context
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import NotEvaluated
from validator.evaluation.folds import loan_book
from validator.evaluation.profit_forecast import Forecast, forecast_by_loan
from validator.evaluation.realised_profit import measurable_loans, realised_by_loan
from validator.record import Row
from validator.stats import pools
from validator.stats.discrimination import upper_tail
from validator.stats.influence import standard_error
from validator.stats.multiplicity import holm
from validator.stats.profit import forecast_errors, sharpe_ratio
from validator.suites.base import Check, Need, has

_BUCKETS = 5
_FORECAST = {
    "expected": ("Expected with default", Unit.RATE),
    "prepayment_loss": ("Loss from prepayment", Unit.RATE),
    "adjusted": ("Adjusted forecast", Unit.RATE),
}
_REALISED = {"realised": ("Realised", Unit.RATE), "sharpe": ("Sharpe ratio", Unit.RATIO)}
_ERRORS = {
    "rmse": ("RMSE", Unit.RATE),
    "mae": ("MAE", Unit.RATE),
    "bias": ("Mean forecast less realised", Unit.RATE),
}
METRICS = {
    **metrics_from(
        "Li et al., Eq. 13 to 19, on CRPH's out-of-sample curves; shares of the amount lent",
        "profit",
        loans=("Loans with a forecast", Unit.COUNT),
        amount=("Amount lent on them", Unit.MONEY),
        **_FORECAST,
        adjusted_amount=("Adjusted forecast, amount", Unit.MONEY),
    ),
    **metrics_from(
        "Vintages whose whole term has passed",
        "profit",
        realised_loans=("Loans of complete vintages", Unit.COUNT),
        **_REALISED,
        realised_amount=("Realised, amount", Unit.MONEY),
        compared_loans=("Loans with both a forecast and a realised profit", Unit.COUNT),
        compared_adjusted=("Adjusted forecast on those loans", Unit.RATE),
        compared_realised=("Realised on those loans", Unit.RATE),
        **_ERRORS,
    ),
}
_GROUP = columns(
    loans=("Loans", Unit.COUNT), amount=("Amount lent", Unit.MONEY), **_FORECAST, **_REALISED, **_ERRORS
)
_BUCKET = columns(bucket=("Bucket", Unit.TEXT)) | _GROUP
TABLES = {
    "profit.grades": TableSpec(
        "Profit by grade",
        columns(grade=("Grade", Unit.TEXT))
        | _GROUP
        | columns(
            loss_p=("p of a loss", Unit.P_VALUE), loss_p_adjusted=("Adjusted p of a loss", Unit.P_VALUE)
        ),
        "Grade {grade}",
    ),
    "profit.buckets": TableSpec("Profit by bucket of the forecast, lowest first", _BUCKET, "Bucket {bucket}"),
    "profit.realised_buckets": TableSpec(
        "Profit by bucket of the realised profit, lowest first", _BUCKET, "Bucket {bucket}"
    ),
    "profit.penalties": TableSpec(
        "The penalty that would make good a prepayment, as a share of the amount lent",
        columns(
            term=("Term", Unit.COUNT),
            loans=("Loans", Unit.COUNT),
            month=("Month of prepayment", Unit.COUNT),
            penalty=("Penalty", Unit.RATE),
        ),
        "Term {term}, month {month}",
    ),
}
_MIN_LOANS_TESTED = 30  # profit is skewed, so its mean is not normal in a handful of loans


@dataclass(frozen=True)
class _Profits:
    """By loan; NaN where a figure is unknown."""

    amount: FloatArray
    forecast: Forecast
    realised: FloatArray
    obligor: IntArray | None

    @property
    def adjusted(self) -> FloatArray:
        return self.forecast.with_default - self.forecast.prepayment_loss

    def summary(self, loans: IntArray) -> Row:
        """Profits are weighted by amount; the errors and the Sharpe ratio count each loan alike."""
        amount, realised = self.amount[loans], self.realised[loans]
        expected, loss = self.forecast.with_default[loans], self.forecast.prepayment_loss[loans]
        shares = {
            "expected": expected,
            "prepayment_loss": loss,
            "adjusted": expected - loss,
            "realised": realised,
        }
        row = {name: amount @ share / amount.sum() for name, share in shares.items()}
        if not np.isnan(row["realised"]):
            row["sharpe"] = sharpe_ratio(realised)
        if not np.isnan(row["realised"] + row["adjusted"]):
            row |= asdict(forecast_errors(shares["adjusted"], realised))
        return {"loans": len(loans), "amount": amount.sum()} | row

    def loss_p(self, loans: IntArray) -> float:
        if len(loans) < _MIN_LOANS_TESTED:
            return np.nan
        weight, realised = self.amount[loans] / self.amount[loans].sum(), self.realised[loans]
        obligor = None if self.obligor is None else self.obligor[loans]
        return upper_tail(
            -weight @ realised, standard_error(weight * (realised - weight @ realised), obligor)
        )


def _buckets(profits: _Profits, shown: IntArray, key: FloatArray) -> list[Row]:
    values = key[shown].round(9)  # equal profits must share a bucket whatever the arithmetic left
    if np.isnan(values).any():
        return []
    bucket = pools.assign(
        values, pools.quantile_edges(values, np.ones(len(shown)), pools.equal_shares(_BUCKETS))
    )
    return [
        {"bucket": str(index + 1)} | profits.summary(shown[bucket == index]) for index in np.unique(bucket)
    ]


def _grades(profits: _Profits, shown: IntArray, grade: IntArray, names: list[str]) -> list[Row]:
    members = {names[index]: shown[grade[shown] == index] for index in np.unique(grade[shown])}
    p_values = [profits.loss_p(loans) for loans in members.values()]
    tests = rows(grade=list(members), loss_p=p_values, loss_p_adjusted=holm(p_values))
    return [test | profits.summary(members[test["grade"]]) for test in tests]


def _penalties(profits: _Profits, terms: FloatArray) -> list[Row]:
    table = []
    for term, money in sorted(profits.forecast.penalties.items()):
        amount = profits.amount[terms == term]
        table += [
            {"term": term, "loans": len(amount), "month": month, "penalty": total / amount.sum()}
            for month, total in enumerate(money, start=1)
        ]
    return table


def _totals(profits: _Profits, forecast: BoolArray, realised: BoolArray, output: Output) -> None:
    if forecast.any():
        total = profits.summary(np.flatnonzero(forecast))
        output.add("profit", **{name: total[name] for name in ("loans", "amount", *_FORECAST)})
        output.add("profit", adjusted_amount=total["adjusted"] * total["amount"])
    if realised.any():
        total = profits.summary(np.flatnonzero(realised))
        output.add("profit", realised_loans=total["loans"], **{name: total[name] for name in _REALISED})
        output.add("profit", realised_amount=total["realised"] * total["amount"])
    if (forecast & realised).any():
        total = profits.summary(np.flatnonzero(forecast & realised))
        output.add(
            "profit", **{f"compared_{name}": total[name] for name in ("loans", "adjusted", "realised")}
        )
        output.add("profit", **{name: total[name] for name in _ERRORS})


def run(context: Context) -> Output:
    book, output, reasons = context.once(loan_book), Output(), {}
    sample, loans = book.sample, measurable_loans(book.sample, output.notes)
    forecast, realised = Forecast.blank(len(loans)), np.full(len(loans), np.nan)
    try:
        realised = realised_by_loan(book, loans, output.notes)
    except NotEvaluated as reason:
        reasons["Realised profit"] = output.missing["profit."] = reason
    try:
        forecast = forecast_by_loan(context, loans, output.notes)
    except NotEvaluated as reason:
        reasons["The forecast"] = output.missing["profit."] = reason
    if len(reasons) == 2:
        raise NotEvaluated.joined(reasons.values())
    output.notes[:0] = [f"{part} is not evaluated: {reason}." for part, reason in reasons.items()]

    if (period := context.submission.period_months) > 1 and not np.any(sample["time"][loans] % period):
        output.notes.append(
            f"Events are dated at the end of periods of {period:g} months, which flatters profit."
        )

    obligor = sample["borrower"][loans] if sample.has("borrower") else None
    profits = _Profits(sample["amount"][loans], forecast, realised, obligor)
    has_forecast, has_realised = ~np.isnan(profits.adjusted), ~np.isnan(realised)
    _totals(profits, has_forecast, has_realised, output)
    # Every column of a table covers the same loans.
    shown = np.flatnonzero(
        next(m for m in (has_forecast & has_realised, has_realised, has_forecast) if m.any())
    )
    output.tables = {
        "profit.grades": _grades(profits, shown, book.grade[loans], book.grade_names),
        "profit.buckets": _buckets(profits, shown, profits.adjusted),
        "profit.realised_buckets": _buckets(profits, shown, realised),
        "profit.penalties": _penalties(profits, sample["term"][loans]),
    }
    return output


CHECK = Check(
    "profit",
    "Profitability",
    run,
    METRICS,
    TABLES,
    needs=(
        Need("`amount`, `rate` and `term` columns", has("amount", "rate", "term"), "profitability"),
        Need("`time` and `event` columns", has("time", "event"), "profitability"),
    ),
)
