"""A sample under a policy: its back-test, its grades, and the exposures that carry capital."""

from functools import cached_property
from typing import Any

import numpy as np

from validator.book.backtest import Backtest, build_backtest, starting_population
from validator.book.capital_inputs import capital_inputs
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.formatting import listed
from validator.errors import NotEvaluated, NotGiven
from validator.policy.schema import Policy
from validator.portfolio import Sample
from validator.stats import pools
from validator.stats.irb import Capital, Exposures
from validator.stats.probability import convert_horizon, log_odds
from validator.stats.shortfall import Evidence, Holdings, ObservedRates


class Book:
    """Arrays here run over all the sample's rows, except capital, which runs over `held`."""

    def __init__(self, sample: Sample, policy: Policy, horizon: float) -> None:
        self.sample, self.policy, self.horizon = sample, policy, horizon
        self.notes: list[str] = []
        self.starting_rows, self.starting_defaults = starting_population(sample, self.notes)
        self.backtest = build_backtest(
            sample, self.starting_rows, self.starting_defaults, horizon, self.notes
        )
        self.inputs = capital_inputs(sample, policy)
        latest = sample["window"] == len(sample.windows) - 1
        self.held: Any = slice(None) if latest.all() else np.flatnonzero(latest)

    @property
    def tested(self) -> Backtest:
        if len(self.backtest) == 0:
            raise NotEvaluated("no performing loan has a known outcome")
        return self.backtest

    @property
    def contrasted(self) -> Backtest:
        """The back-test, for measures that need both defaults and non-defaults."""
        self.require_both_classes()
        return self.tested

    def require_both_classes(self) -> None:
        if not self.tested.has_both_classes:
            raise NotEvaluated("every loan defaulted" if self.tested.defaults.any() else "no loan defaulted")

    @cached_property
    def pd(self) -> FloatArray:
        """As submitted; 1 for a loan in default."""
        return np.where(self.sample.flag("in_default"), 1.0, self.sample["pd"])

    @cached_property
    def odds(self) -> FloatArray:
        return log_odds(self.pd)

    @cached_property
    def floored_pd(self) -> FloatArray:
        return self.floor(self.pd)

    def floor(self, pd: FloatArray) -> FloatArray:
        exposures = self.inputs.exposures
        return np.maximum(pd, convert_horizon(exposures.pd_floor, 12, self.horizon)) if exposures else pd

    @cached_property
    def correlation(self) -> float:
        """For tests that allow for a common shock; NaN if neither policy nor asset class gives one."""
        if self.policy.calibration.correlation is not None:
            return self.policy.calibration.correlation
        if self.inputs.exposures is None:
            return np.nan
        one_year = convert_horizon(self.floored_pd, self.horizon, 12)
        by_row = self.inputs.exposures.correlation(one_year)
        return self.backtest.mean(by_row) if len(self.backtest) else float(by_row.mean())

    def pd_edges(self, count: int) -> FloatArray:
        return pools.quantile_edges(
            self.pd[self.backtest.rows], self.backtest.loans, pools.equal_shares(count)
        )

    @cached_property
    def pool_edges(self) -> FloatArray:
        """What stands in for grades where the bank gave none."""
        return self.pd_edges(self.policy.calibration.pools)

    @cached_property
    def grade_names(self) -> list[str]:
        if self.sample.has("grade"):
            return list(self.sample.loans["grade"].cat.categories)
        return [f"P{number + 1}" for number in range(len(self.pool_edges) + 1)]

    @cached_property
    def grade(self) -> IntArray:
        """Position in `grade_names`. A loan in default takes the worst, where no test ever reads it."""
        if not self.sample.has("grade"):
            return pools.assign(self.pd, self.pool_edges)
        codes = self.sample.loans["grade"].cat.codes.to_numpy().astype(np.int64)
        return np.where(self.sample.flag("in_default"), max(len(self.grade_names) - 1, 0), codes)

    @property
    def has_capital(self) -> bool:
        return not self.inputs.lacking

    @cached_property
    def exposures(self) -> Exposures:
        if self.inputs.lacking or self.inputs.exposures is None:
            raise NotGiven(f"no {listed(self.inputs.lacking)} given, and the policy assumes none")
        return self.inputs.exposures.take(self.held)

    def price(self, pd: FloatArray) -> Capital:
        """Capital of the held exposures, from PDs over the submission's horizon for all rows."""
        return self.exposures.price(convert_horizon(pd[self.held], self.horizon, 12))

    @cached_property
    def capital(self) -> Capital:
        return self.price(self.pd)

    @cached_property
    def held_performing(self) -> BoolArray:
        return ~self.sample.flag("in_default")[self.held]

    def observed_rates(self, grade: IntArray, within: BoolArray | None = None) -> ObservedRates:
        """Capital at the default rates of merged `grade`s, for the whole book or the rows marked."""
        tested = self.contrasted if within is None else self.tested.where(within)
        part: Any = slice(None) if within is None else np.flatnonzero(within[self.held])
        return ObservedRates(
            Evidence(self.odds[tested.rows], grade[tested.rows], tested.loans, tested.defaults),
            Holdings(
                self.odds[self.held][part], grade[self.held][part], self.exposures.take(part), self.horizon
            ),
            self.policy.capital.min_defaults,
        )

    @cached_property
    def at_observed(self) -> ObservedRates:
        return self.observed_rates(self.grade)

    def loan_names(self, rows: IntArray) -> list[str]:
        """How a finding refers to these rows."""
        loans = self.sample.loans.iloc[rows]
        return list(loans["id"]) if self.sample.has("id") else [f"in row {row}" for row in loans["row"]]
