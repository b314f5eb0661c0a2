"""A sample under a policy: who is tested, at what PDs and in which grades."""

from functools import cached_property
from typing import Any

import numpy as np

from validator.book.backtest import Backtest, build_backtest, default_units, obligor_keys, starting_population
from validator.book.capital_inputs import capital_inputs
from validator.book.currency import Currency
from validator.common.arrays import FloatArray, IntArray, compact, sum_by
from validator.errors import NotEvaluated
from validator.policy.schema import Policy
from validator.portfolio import Sample
from validator.stats import pools
from validator.stats.probability import convert_horizon, log_odds


class Population:
    """Arrays here run over all the sample's rows. `held` picks those of the latest window."""

    def __init__(
        self,
        sample: Sample,
        policy: Policy,
        horizon: float,
        outcomes_are_dated: bool,
        currency: Currency,
    ) -> None:
        """`outcomes_are_dated` says that the bank gave the day up to which defaults are known."""
        self.sample, self.policy, self.horizon = sample, policy, horizon
        self.outcomes_are_dated, self.currency = outcomes_are_dated, currency
        self.notes: list[str] = []
        self.inputs = capital_inputs(sample, policy, currency)
        self.unit = default_units(sample, policy.assume.asset_class, self.notes)
        self.starting_rows, self.starting_defaults = starting_population(sample, self.unit, self.notes)
        self.backtest = build_backtest(
            sample,
            self.starting_rows,
            self.starting_defaults,
            horizon,
            self.notes,
            policy.calibration.censoring,
        )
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
        in_default = self.sample.flag("in_default")
        return np.where(in_default, 1.0, self.sample["pd"]) if in_default.any() else self.sample["pd"]

    @cached_property
    def odds(self) -> FloatArray:
        return log_odds(self.pd)

    @cached_property
    def floored_pd(self) -> FloatArray:
        return self.floor(self.pd)

    @cached_property
    def floored_odds(self) -> FloatArray:
        return log_odds(self.floored_pd)

    @cached_property
    def asset_class(self) -> IntArray:
        """Codes of the sample's own; a single one if it has no more."""
        codes = (
            self.sample.loans["asset_class"].cat.codes.to_numpy()
            if self.sample.has("asset_class")
            else np.zeros(1)
        )
        return (codes if np.ptp(codes) else codes[:1]).astype(np.int64)

    @cached_property
    def speaker(self) -> IntArray | None:
        """For each row, the row that speaks for its obligor in the tests; None if each speaks for itself."""
        if self.unit is None:
            return None
        of_unit = np.full(self.unit.max() + 1, -1)
        of_unit[self.unit[self.starting_rows]] = self.starting_rows
        return np.where(of_unit[self.unit] < 0, np.arange(len(self.unit)), of_unit[self.unit])

    @property
    def by_facility(self) -> bool:
        """Whether some obligor's facilities are tested one by one."""
        return self.sample.has("borrower") and (
            self.unit is None or self.unit.max() > obligor_keys(self.sample).max()
        )

    def by_obligor(self, amounts: FloatArray) -> FloatArray:
        """For each row, the total over all that default with it."""
        return amounts if self.unit is None else sum_by(self.unit, amounts)[self.unit]

    @cached_property
    def size(self) -> FloatArray:
        """The EAD of each row's obligor, or the mean EAD of a grouped row."""
        sample = self.sample
        if not sample.has("ead"):
            return self.by_obligor(np.ones(len(sample)))
        return self.by_obligor(
            sample["ead"] / sample["count"] if sample["count"].max() > 1 else sample["ead"]
        )

    def span(self, tested: Backtest) -> str:
        """The windows that these entries cover."""
        window = self.sample["window"][tested.at]
        return " to ".join(dict.fromkeys(self.sample.windows[end] for end in (window.min(), window.max())))

    def floor(self, pd: FloatArray) -> FloatArray:
        exposures = self.inputs.exposures
        return np.maximum(pd, convert_horizon(exposures.pd_floor, 12, self.horizon)) if exposures else pd

    def correlation_at(self, rows: Any) -> Any:
        """The asset correlation of these rows; None if neither policy nor asset class gives one."""
        if self.policy.calibration.correlation is not None or self.inputs.exposures is None:
            return self.policy.calibration.correlation
        return self.inputs.exposures.take(rows).correlation(
            convert_horizon(self.floored_pd[rows], self.horizon, 12)
        )

    @cached_property
    def correlation(self) -> float:
        """Its mean over the loans tested, for tests that allow for a common shock, or NaN."""
        tested = self.backtest
        found = self.correlation_at(tested.at if len(tested) else slice(None))
        if np.ndim(found) == 0:
            return np.nan if found is None else found
        return float(np.average(found, weights=tested.loans if len(tested) else None))

    def pd_edges(self, count: int) -> FloatArray:
        """Of the loans tested or, where no outcome is known, of all that perform."""
        rows, loans = self.backtest.rows, self.backtest.loans
        if len(rows) == 0:
            rows, loans = self.starting_rows, self.sample["count"][self.starting_rows]
        return pools.quantile_edges(self.pd[compact(rows)], loans, pools.equal_shares(count))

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
