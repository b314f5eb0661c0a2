"""The population with its level of defaults, and the exposures that carry capital."""

from functools import cached_property
from typing import Any

import numpy as np
from pandas import DataFrame

from validator.book.backtest import Backtest
from validator.book.capital_inputs import Doubt
from validator.book.level import Level
from validator.book.population import Population
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.common.formatting import listed
from validator.errors import NotGiven
from validator.portfolio import Sample
from validator.stats.irb import Amounts, Capital, Exposures, total_requirement
from validator.stats.probability import convert_horizon
from validator.stats.repricing import LikeExposures, condense
from validator.stats.shortfall import Evidence, Holdings, ObservedRates

EXACT_UP_TO = 250_000  # rows
_FEW_DEFAULTS, _MOST_POOLED = 20, 3


class Book(Population):
    """Capital runs over the rows that are `held`."""

    market_rates: DataFrame | None = None

    def of(self, sample: Sample) -> "Book":
        """Another sample of the same submission, under the same policy."""
        return Book(sample, self.policy, self.horizon, self.outcomes_are_dated, self.currency)

    @cached_property
    def level(self) -> Level:
        return Level(self, self.market_rates)

    @cached_property
    def recent(self) -> Backtest:
        """The latest tested window, with up to two before it while its defaults are too few to judge."""
        level = self.level
        reached = np.cumsum(level.defaults[::-1])[:_MOST_POOLED]
        pooled = min(int(np.sum(reached < _FEW_DEFAULTS)) + 1, len(reached))
        if pooled == len(level.windows):
            return self.tested
        return self.tested.take(np.flatnonzero(level.window >= len(level.windows) - pooled))

    @property
    def has_capital(self) -> bool:
        return not self.inputs.lacking

    @cached_property
    def exposures(self) -> Exposures:
        if self.inputs.lacking or self.inputs.exposures is None:
            raise NotGiven(f"no {listed(self.inputs.lacking)} given, and the policy assumes none")
        return self.inputs.exposures.take(self.held)

    def price(self, pd: FloatArray) -> Amounts:
        """Capital of the held exposures, from PDs over the submission's horizon for all rows."""
        return self.exposures.amounts(convert_horizon(pd[self.held], self.horizon, 12))

    @cached_property
    def capital(self) -> Amounts:
        return self.price(self.pd)

    def capital_step_by_step(self, part: slice = slice(None)) -> Capital:
        """Not kept, as it takes three times the memory of `capital`."""
        return self.exposures.take(part).price(convert_horizon(self.pd[self.held][part], self.horizon, 12))

    @cached_property
    def held_sample(self) -> Sample:
        return self.sample if isinstance(self.held, slice) else self.sample.take(self.held)

    @cached_property
    def held_performing(self) -> BoolArray:
        return ~self.sample.flag("in_default")[self.held]

    @cached_property
    def performing(self) -> Any:
        """Picks the performing exposures from those held."""
        return slice(None) if self.held_performing.all() else self.held_performing

    @cached_property
    def requirement(self) -> FloatArray:
        """Capital plus expected loss of each held exposure; nil for one in default, which has no shortfall."""
        return (self.capital.capital + self.capital.expected_loss) * self.held_performing

    @cached_property
    def doubtful_rwa(self) -> dict[Doubt, tuple[FloatArray, FloatArray]]:
        """For each input in doubt, the least and the most RWA that each held exposure could have."""
        pd = convert_horizon(self.pd[self.held], self.horizon, 12)
        return {
            doubt: (light.take(self.held).amounts(pd).rwa, heavy.take(self.held).amounts(pd).rwa)
            for doubt, (light, heavy) in self.inputs.doubts.items()
        }

    @property
    def rwa_range(self) -> tuple[FloatArray, FloatArray]:
        """The RWA for which a bank cannot be blamed, given what it did not say."""
        ends = [self.capital.rwa, *(rwa for pair in self.doubtful_rwa.values() for rwa in pair)]
        return (ends[0], ends[0]) if len(ends) == 1 else (np.minimum.reduce(ends), np.maximum.reduce(ends))

    @cached_property
    def _like_exposures(self) -> LikeExposures:
        return LikeExposures(self.exposures, self.odds[self.held], self.horizon)

    def observed_rates(
        self, grade: IntArray, within: BoolArray | None = None, exact: bool = False
    ) -> ObservedRates:
        """Capital at the default rates of merged `grade`s, for the whole book or the rows marked.

        Unless it must be `exact`, a large book is repriced on cells of like exposures.
        """
        tested = self.contrasted if within is None else self.tested.where(within)
        part: Any = slice(None) if within is None else np.flatnonzero(within[self.held])
        evidence = Evidence(self.odds[tested.at], grade[tested.at], tested.loans, tested.defaults)
        if len(self.sample) > EXACT_UP_TO and not exact:
            evidence, holdings = condense(evidence), self._like_exposures.holdings(grade[self.held], part)
        else:
            held = self.odds[self.held][part], grade[self.held][part], self.exposures.take(part)
            holdings = Holdings(*held, self.horizon, total_requirement(self.capital, part))
        return ObservedRates(evidence, holdings, self.policy.capital.min_defaults)

    @cached_property
    def at_observed(self) -> ObservedRates:
        return self.observed_rates(self.grade, exact=True)

    def forget_like_exposures(self) -> None:
        vars(self).pop("_like_exposures", None)

    def forget_workings(self) -> None:
        """Frees the arrays that the loan-level file does not need. Any that is asked for is made again."""
        for name in vars(self).keys() & {*vars(Book), *vars(Population)} - {
            "at_observed",
            "grade",
            "pd",
            "market_rates",
        }:
            delattr(self, name)

    def loan_names(self, rows: IntArray) -> list[str]:
        """How a finding refers to these rows."""
        loans = self.sample.loans.iloc[rows]
        return list(loans["id"]) if self.sample.has("id") else [f"in row {row}" for row in loans["row"]]
