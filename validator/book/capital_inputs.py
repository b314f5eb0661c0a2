"""The capital inputs of a sample: the bank's own, or else the policy's assumptions."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from validator.book.backtest import obligor_keys
from validator.common.arrays import FloatArray
from validator.common.catalogue import Measure, Unit
from validator.common.formatting import counted, show
from validator.common.vocabulary import RETAIL_CLASSES
from validator.policy.schema import Policy
from validator.portfolio import Sample
from validator.stats.irb import Exposures, sme_supporting_factor
from validator.stats.regimes import REGIMES, Regime

EAD_ASSUMED = {
    "capital.ead_assumed": Measure(
        "EAD was assumed (1) or given (0)", Unit.COUNT, "Basel Framework, CRE31 and CRE32"
    )
}
_INFRASTRUCTURE_FACTOR = 0.75
_NAMES = {"asset_class": "asset class", "lgd": "LGD", "ead": "EAD", "maturity": "maturity"}


@dataclass
class CapitalInputs:
    regime: Regime
    exposures: Exposures | None = None  # floors and correlations are sound once the asset class is known
    assumed: dict[str, str] = field(default_factory=dict)  # role: the sentence for page one
    lacking: list[str] = field(default_factory=list)  # neither given nor assumed, so there is no capital
    notes: list[str] = field(default_factory=list)


def regime_of(policy: Policy) -> Regime:
    settings, named = policy.capital, REGIMES[policy.capital.regime]
    changes = settings.model_dump(
        include={"scaling", "financial_multiplier", "supporting_factors"}, exclude_none=True
    )
    changed = bool(changes or settings.pd_floors or settings.lgd_floors)
    return replace(
        named,
        title=named.title + (", as changed by the policy" if changed else ""),
        pd_floors={**named.pd_floors, **settings.pd_floors},
        lgd_floors={
            **named.lgd_floors,
            **{
                name: {**named.lgd_floors.get(name, {}), **floors}
                for name, floors in settings.lgd_floors.items()
            },
        },
        **changes,
    )


def _supporting_factor(sample: Sample, classes: Any, ead: FloatArray, notes: list[str]) -> FloatArray:
    performing, factor = ~sample.flag("in_default"), np.ones(len(sample))
    factor[sample.flag("infrastructure") & performing] = _INFRASTRUCTURE_FACTOR
    if not sample.has("turnover"):
        notes.append("No turnover was given, so no SME supporting factor is applied.")
        return factor
    eligible = (
        _is_one_of(classes, ("corporate", "hvcre", *RETAIL_CLASSES)) & (sample["turnover"] <= 50) & performing
    )
    owed = ead / sample["count"]
    if sample.has("borrower"):
        key, residential = obligor_keys(sample), _is_one_of(classes, ("residential_mortgage",))
        other = np.bincount(key, owed * ~residential)
        owed = np.where(other > 0, other, np.bincount(key, owed))[key]
    notes.append(
        f"The SME supporting factor is applied to {counted(sample['count'][eligible].sum(), 'exposure')} with a "
        "turnover of at most 50 million. The obligor's EAD in this submission stands in for all that it owes, "
        "and amounts are taken to be in euro."
    )
    return np.where(eligible, factor * sme_supporting_factor(owed), factor)


def _is_one_of(classes: Any, names: tuple[str, ...]) -> Any:
    return np.array([classes in names]) if isinstance(classes, str) else classes.isin(names)


def capital_inputs(sample: Sample, policy: Policy) -> CapitalInputs:
    inputs = CapitalInputs(regime_of(policy))

    def assume(role: str, sentence: str, unit: Unit) -> Any:
        value = getattr(policy.assume, role)
        if value is None:
            inputs.lacking.append(_NAMES[role])
            return np.nan
        inputs.assumed[role] = sentence.format(
            f"{value:g}" if unit is Unit.NUMBER else show(value, unit).replace("_", " ")
        )
        return value

    def given(role: str, otherwise: Any) -> Any:
        return sample[role] if sample.has(role) else otherwise

    known_class = sample.has("asset_class")
    classes = (
        sample.loans["asset_class"].array
        if known_class
        else assume("asset_class", "Asset class: {}.", Unit.TEXT)
    )
    lgd = sample["lgd"] if sample.has("lgd") else assume("lgd", "LGD: {} for every loan.", Unit.SHARE)
    if sample.has("ead"):
        ead = sample["ead"]
    else:
        ead = sample["count"] * assume("ead", "EAD: {} a loan, so amounts are not real money.", Unit.NUMBER)
    if isinstance(classes, float):
        return inputs
    maturity = given("maturity", np.full(1, np.nan))
    needed = ~_is_one_of(classes, RETAIL_CLASSES) & ~sample.flag("in_default")
    if (blank := np.isnan(maturity) & needed).any():
        sentence = f"Maturity: {{}} years for {counted(sample['count'][blank].sum(), 'non-retail exposure')}."
        maturity = np.where(np.isnan(maturity), assume("maturity", sentence, Unit.NUMBER), maturity)
    supported = inputs.regime.supporting_factors and not inputs.lacking
    inputs.exposures = Exposures.build(
        lgd,
        ead,
        classes,
        maturity=np.nan_to_num(maturity, nan=2.5),  # still blank only where it has no effect
        turnover=given("turnover", np.nan),
        collateral=sample.loans["collateral"].array if sample.has("collateral") else None,
        in_default=sample.flag("in_default"),
        elbe=given("elbe", np.nan),
        supporting_factor=_supporting_factor(sample, classes, ead, inputs.notes) if supported else 1.0,
        regime=inputs.regime,
    )
    if (no_elbe := sample.flag("in_default") & np.isnan(given("elbe", np.nan))).any():
        inputs.assumed["elbe"] = (
            f"{counted(sample['count'][no_elbe].sum(), 'defaulted exposure')} with no ELBE: expected loss is the "
            "LGD and capital is nil."
        )
    return inputs
