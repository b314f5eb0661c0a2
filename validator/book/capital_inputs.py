"""The capital inputs of a sample: the bank's own, or else the policy's assumptions."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from validator.book.backtest import obligor_keys
from validator.book.currency import Currency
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
_BEYOND_ANY_LIMIT = 1e15
_NAMES = {"asset_class": "asset class", "lgd": "LGD", "ead": "EAD", "maturity": "maturity"}


Doubt = Literal["sme_size", "bank_size", "mortgage_floor"]


@dataclass
class CapitalInputs:
    regime: Regime
    exposures: Exposures | None = None  # floors and correlations are sound once the asset class is known
    assumed: dict[str, str] = field(default_factory=dict)  # role: the sentence for page one
    lacking: list[str] = field(default_factory=list)  # neither given nor assumed, so there is no capital
    notes: list[str] = field(default_factory=list)
    # Where a size or an exchange rate is not given: the exposures at their lightest and at their heaviest.
    doubts: dict[Doubt, tuple[Exposures, Exposures]] = field(default_factory=dict)


def regime_of(policy: Policy) -> Regime:
    settings, named = policy.capital, REGIMES[policy.capital.regime]
    changes = settings.model_dump(
        include={
            "scaling",
            "financial_multiplier",
            "supporting_factors",
            "lgd_floors_in_default",
            "mortgage_risk_weight_floor",
        },
        exclude_none=True,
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


def _supporting_factor(sample: Sample, classes: Any, sales: FloatArray, owed: FloatArray) -> FloatArray:
    """`sales` are in millions of euro, and `owed` in euro. HVCRE is mostly construction, which is excluded."""
    performing = ~sample.flag("in_default")
    factor = np.where(sample.flag("infrastructure") & performing, _INFRASTRUCTURE_FACTOR, 1)
    eligible = _is_one_of(classes, ("corporate", *RETAIL_CLASSES)) & (sales <= 50) & performing
    if not eligible.any():
        return factor
    if sample.has("borrower"):
        key, residential = obligor_keys(sample), _is_one_of(classes, ("residential_mortgage",))
        other = np.bincount(key, owed * ~residential)
        owed = np.where(other > 0, other, np.bincount(key, owed))[key]
    return np.where(eligible, factor * sme_supporting_factor(owed), factor)


def _conversion(role: str, target: str, currency: Currency, policy: Policy, notes: list[str]) -> float | None:
    currency = currency.of_role(role)
    rate = currency.units_in(target, policy.capital.per_euro)
    if cross := currency.cross_rate(target, policy.capital.per_euro):
        notes.append(
            f"Limits on `{role}` are in {target}, taken at {cross:g} to the euro (the policy's `per_euro`)."
        )
    elif not (currency.code or currency.euro_rate):
        notes.append(f"No currency is named, so `{role}` is taken to be in {target}, as its limits are.")
    return rate


def _is_one_of(classes: Any, names: tuple[str, ...]) -> Any:
    return np.array([classes in names]) if isinstance(classes, str) else classes.isin(names)


def capital_inputs(sample: Sample, policy: Policy, currency: Currency) -> CapitalInputs:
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
    if np.size(lgd) > 1 and np.ptp(lgd) == 0:
        lgd = lgd[:1]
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
    regime, rates = inputs.regime, {}
    for role, target in (("turnover", regime.sales_currency), ("total_assets", regime.assets_currency)):
        rates[role] = _conversion(role, target, currency, policy, inputs.notes) if sample.has(role) else 1
    sales, assets = (given(role, np.full(1, np.nan)) / (rate or 1) for role, rate in rates.items())
    euro_rate = currency.units_in("EUR", {})
    owed = ead / sample["count"] * currency.unit / (euro_rate or 1)
    supported = regime.supporting_factors and not inputs.lacking
    if supported:
        inputs.notes.append(
            "The SME supporting factor is applied up to a turnover of EUR 50 million. The obligor's EAD in this "
            "submission stands in for all that it owes."
            if sample.has("turnover")
            else "No turnover was given, so no SME supporting factor is applied."
        )

    def build(sales: FloatArray = sales, assets: FloatArray = assets, owed: FloatArray = owed) -> Exposures:
        return Exposures.build(
            lgd,
            ead,
            classes,
            maturity=np.nan_to_num(maturity, nan=2.5),  # still blank only where it has no effect
            turnover=sales,
            total_assets=assets,
            approach=sample.loans["approach"].array if sample.has("approach") else None,
            collateral=sample.loans["collateral"].array if sample.has("collateral") else None,
            in_default=sample.flag("in_default"),
            elbe=given("elbe", np.nan),
            supporting_factor=_supporting_factor(sample, classes, sales, owed) if supported else 1.0,
            regime=regime,
        )

    if rates["turnover"] is None:  # a turnover in an unknown unit must not switch the LGD floors off
        sales = np.minimum(sales, regime.large_corporate_sales)
    inputs.exposures = exposures = build(sales)
    if rates["turnover"] is None:
        inputs.doubts["sme_size"] = build(0 * sales, owed=0 * owed), build(np.nan * sales)
    elif euro_rate is None and supported and sample.has("turnover"):
        inputs.doubts["sme_size"] = build(owed=0 * owed), build(owed=0 * owed + _BEYOND_ANY_LIMIT)
    unsized = np.isnan(assets) | (rates["total_assets"] is None)
    if regime.financial_multiplier != 1 and np.any(unsized & _is_one_of(classes, ("bank",))):
        inputs.doubts["bank_size"] = (
            build(sales, np.where(unsized, 0, assets)),
            build(sales, np.where(unsized, np.inf, assets)),
        )
    if exposures.risk_weight_floor.any():
        inputs.doubts["mortgage_floor"] = replace(exposures, risk_weight_floor=np.zeros(1)), exposures
    if (no_elbe := sample.flag("in_default") & exposures.own_lgd & np.isnan(given("elbe", np.nan))).any():
        inputs.assumed["elbe"] = (
            f"{counted(sample['count'][no_elbe].sum(), 'defaulted exposure')} with no ELBE: expected loss is the "
            "LGD and capital is nil."
        )
    return inputs
