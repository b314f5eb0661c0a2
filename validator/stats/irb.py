"""Basel IRB capital, exposure by exposure (CRE31 and CRE32)."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from validator.common.arrays import ROWS_A_TASK, BoolArray, FloatArray, floats, in_blocks
from validator.common.vocabulary import APPROACHES, ASSET_CLASSES, COLLATERAL_TYPES, RETAIL_CLASSES
from validator.stats.regimes import REGIMES, Regime

CAPITAL_RATIO = 0.08
# The maturity adjustment has a pole at a PD of 2.9e-6, which unfloored sovereigns can reach.
MATURITY_ADJUSTMENT_MIN_PD = 1e-5
_STRESS = ndtri(0.999)


@dataclass(frozen=True)
class Amounts:
    """Results by exposure, without the steps that lead to them."""

    rwa: FloatArray
    expected_loss: FloatArray

    @property
    def capital(self) -> FloatArray:
        return CAPITAL_RATIO * self.rwa


@dataclass(frozen=True)
class Capital:
    """Results by exposure. `k` is per unit of EAD, before scaling and supporting factors."""

    pd: FloatArray
    lgd: FloatArray
    correlation: FloatArray
    maturity_adjustment: FloatArray
    k: FloatArray
    rwa: FloatArray
    expected_loss: FloatArray

    @property
    def capital(self) -> FloatArray:
        return CAPITAL_RATIO * self.rwa


Result = TypeVar("Result", Capital, Amounts)


def _codes(values: Any, names: tuple[str, ...], what: str) -> NDArray[np.intp]:
    """Positions in `names`; -1 for a blank."""
    labels = pandas.Categorical([values] if values is None or isinstance(values, str) else values)
    unknown = sorted(set(labels.categories) - set(names))
    if unknown:
        raise ValueError(f"unknown {what} {unknown[0]!r}; choose from {', '.join(names)}")
    return np.array([*(names.index(name) for name in labels.categories), -1])[labels.codes]


def _by_class(value: Callable[[str], Any]) -> NDArray[Any]:
    return np.array([value(name) for name in ASSET_CLASSES])


def _correlation_curve(name: str, regime: Regime) -> tuple[float, float, float]:
    """Correlation at a PD of 0 and of 1, and the speed of the move between them."""
    return {
        "hvcre": (regime.hvcre_correlation, 0.12, 50.0),
        "residential_mortgage": (0.15, 0.15, 50.0),
        "qrre": (0.04, 0.04, 50.0),
        "qrre_transactor": (0.04, 0.04, 50.0),
        "other_retail": (0.16, 0.03, 35.0),
    }.get(name, (0.24, 0.12, 50.0))


def _is(kind: NDArray[np.intp], *names: str) -> BoolArray:
    return _by_class(lambda name: name in names)[kind]


def _correlations(
    kind: NDArray[np.intp], sales: FloatArray, assets: FloatArray, rules: Regime
) -> dict[str, FloatArray]:
    top, bottom, speed = _by_class(lambda name: _correlation_curve(name, rules))[kind].T
    least, most = rules.sme_sales
    size = np.clip(np.nan_to_num(sales, nan=most), least, most)
    small = _is(kind, "corporate", *["large_financial"] * rules.sme_adjusts_financials)
    reduction = np.where(small, 0.04 * (most - size) / (most - least), 0)
    large = _is(kind, "large_financial") | (_is(kind, "bank") & (assets >= rules.large_bank_assets))
    multiplier = np.where(large, rules.financial_multiplier, 1)
    return {
        "top_correlation": multiplier * (top - reduction),
        "correlation_drop": multiplier * (top - bottom) / -np.expm1(-speed),
        "correlation_speed": speed,
    }


@dataclass(frozen=True)
class Exposures:
    """All that capital depends on except the PD, so that many PDs can be priced on one book.

    An array of length one holds for every exposure.
    """

    ead: FloatArray
    lgd: FloatArray  # after floors
    lgd_floor: FloatArray
    own_lgd: BoolArray  # estimated by the bank, not set by the supervisor
    barred_from_own_lgd: BoolArray
    unsecured_lgd_floor: FloatArray  # where the floor depends on collateral that is not known; else 0
    pd_floor: FloatArray
    top_correlation: FloatArray
    correlation_drop: FloatArray
    correlation_speed: FloatArray
    maturity: FloatArray  # 1 for retail, at which the adjustment is exactly 1
    factor: FloatArray
    risk_weight_floor: FloatArray
    in_default: BoolArray
    elbe: FloatArray

    @classmethod
    def build(
        cls,
        lgd: ArrayLike,
        ead: ArrayLike = 1.0,
        asset_class: Any = "corporate",
        *,
        maturity: ArrayLike = 2.5,
        turnover: ArrayLike = np.nan,
        total_assets: ArrayLike = np.nan,
        approach: Any = None,
        collateral: Any = None,
        in_default: ArrayLike = False,
        elbe: ArrayLike = np.nan,
        supporting_factor: ArrayLike = 1.0,
        regime: str | Regime = "basel3",
        floors: bool = True,
    ) -> Self:
        """Applies a `regime` to the exposures' terms. `irb_capital` describes the arguments."""
        rules = REGIMES[regime] if isinstance(regime, str) else regime
        if not floors:
            rules = replace(rules, pd_floors={}, lgd_floors={}, mortgage_risk_weight_floor=0)
        kind = _codes(asset_class, ASSET_CLASSES, "asset class")
        if np.any(kind < 0):
            raise ValueError("an asset class is blank")
        kind = kind[:1] if np.all(kind == kind[:1]) else kind
        security = _codes(collateral, COLLATERAL_TYPES, "collateral")
        tables = [rules.lgd_floors.get(name, {}) for name in ASSET_CLASSES]
        lgd_floor = floats(
            [[t.get(c, t.get("any", 0.0)) for c in (*COLLATERAL_TYPES, "any")] for t in tables]
        )
        stated, defaulted = (
            _codes(approach, APPROACHES, "approach"),
            np.atleast_1d(np.asarray(in_default, dtype=bool)),
        )
        retail, sales = _is(kind, *RETAIL_CLASSES), floats(turnover)
        barred = _is(
            kind, "bank", "large_financial", *["public_sector"] * (not rules.public_sector_own_lgd)
        ) | (_is(kind, "corporate") & (sales > rules.large_corporate_sales))
        barred &= rules.large_corporate_sales < np.inf
        foundation = (stated == APPROACHES.index("foundation")) & ~retail
        own = ~(foundation | (barred & (stated < 0)))
        applies = own if rules.lgd_floors_in_default else own & ~defaulted
        floor = lgd_floor[kind, security] * applies
        floored = np.maximum(floats(lgd), floor)
        unstated = np.isnan(floats(elbe)) | foundation
        unsecured = floats([table.get("unsecured", 0.0) for table in tables])[kind] * applies
        return cls(
            ead=np.atleast_1d(floats(ead)),
            lgd=floored,
            lgd_floor=floor,
            own_lgd=own,
            barred_from_own_lgd=barred,
            unsecured_lgd_floor=np.where(security < 0, unsecured, 0.0),
            pd_floor=_by_class(lambda name: rules.pd_floors.get(name, 0.0))[kind],
            **_correlations(kind, sales, floats(total_assets), rules),
            maturity=np.ones(1) if retail.all() else np.where(retail, 1.0, np.clip(floats(maturity), 1, 5)),
            factor=np.atleast_1d(rules.scaling * floats(supporting_factor)),
            risk_weight_floor=np.where(_is(kind, "residential_mortgage"), rules.mortgage_risk_weight_floor, 0)
            if rules.mortgage_risk_weight_floor
            else np.zeros(1),
            in_default=defaulted,
            elbe=floored if unstated.all() else np.where(unstated, floored, elbe),
        )

    def take(self, rows: Any) -> Self:
        arrays = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(array if len(array) == 1 else array[rows] for array in arrays))

    def with_lgd(self, lgd: FloatArray) -> Self:
        return replace(self, lgd=lgd)

    def correlation(self, pd: FloatArray) -> FloatArray:
        """The asset correlation R at each `pd`, on the curves that `irb_capital` lists."""
        return self.top_correlation + self.correlation_drop * np.expm1(-self.correlation_speed * pd)

    def price(self, one_year_pd: ArrayLike) -> Capital:
        """Capital at these PDs, by the formula of `irb_capital`."""
        return self._in_blocks(Capital, floats(one_year_pd))

    def amounts(self, one_year_pd: ArrayLike) -> Amounts:
        """The RWA and expected loss of `price` alone, in a third of the memory."""
        return self._in_blocks(Amounts, floats(one_year_pd))

    def _in_blocks(self, kind: type[Result], pd: FloatArray) -> Result:
        names = [field.name for field in fields(kind)]
        if pd.ndim != 1 or len(pd) <= ROWS_A_TASK:
            whole = self._price(pd)
            return kind(*(getattr(whole, name) for name in names))
        known = {"lgd": self.lgd} | ({} if np.any(self.maturity != 1) else {"maturity_adjustment": 1.0})
        results = {name: np.empty(len(pd)) for name in names if name not in known}

        def price(rows: slice) -> None:
            part = self.take(rows)._price(pd[rows])
            for name, values in results.items():
                values[rows] = getattr(part, name)

        in_blocks(price, len(pd))
        return kind(*(np.broadcast_to((known | results)[name], pd.shape) for name in names))

    def _price(self, one_year_pd: FloatArray) -> Capital:
        pd = np.maximum(one_year_pd, self.pd_floor)
        correlation = self.correlation(pd)
        stressed = ndtr((ndtri(pd) + np.sqrt(correlation) * _STRESS) / np.sqrt(1 - correlation))
        adjustment = np.ones(1)
        if np.any(self.maturity != 1):
            b = (0.11852 - 0.05478 * np.log(np.maximum(pd, MATURITY_ADJUSTMENT_MIN_PD))) ** 2
            adjustment = (1 + (self.maturity - 2.5) * b) / (1 - 1.5 * b)
        k = np.maximum(stressed - pd, 0) * self.lgd * adjustment
        loss_rate = pd * self.lgd
        if self.in_default.any():
            k = np.where(self.in_default, np.maximum(self.lgd - self.elbe, 0), k)
            loss_rate = np.where(self.in_default, self.elbe, loss_rate)
            pd = np.where(self.in_default, 1.0, pd)
        rwa = k * self.ead * (self.factor / CAPITAL_RATIO)
        if self.risk_weight_floor.any():
            rwa = np.maximum(rwa, self.risk_weight_floor * self.ead * ~self.in_default)
        results = (pd, self.lgd, correlation, adjustment, k, rwa, loss_rate * self.ead)
        return Capital(*(np.broadcast_to(result, rwa.shape) for result in results))


def irb_capital(
    pd: ArrayLike, lgd: ArrayLike, ead: ArrayLike = 1.0, asset_class: Any = "corporate", **terms: Any
) -> Capital:
    """Basel IRB capital of each exposure, from its one-year `pd`, `lgd`, `ead` and `asset_class`.

    With Phi the standard normal distribution function and G its inverse:

        K   = LGD * (Phi((G(PD) + sqrt(R) G(0.999)) / sqrt(1 - R)) - PD) * MA
        MA  = (1 + (M - 2.5) b) / (1 - 1.5 b),   b = (0.11852 - 0.05478 ln PD)^2;   MA = 1 for retail
        RWA = 12.5 * K * EAD * scaling * supporting factor;   expected loss = PD * LGD * EAD

    With w(k) = (1 - exp(-k PD)) / (1 - exp(-k)), the asset correlation R is:

        corporate, sovereign, bank, public_sector   0.12 w(50) + 0.24 (1 - w(50))
        corporate with turnover S                   that, less 0.04 (1 - (S - 5) / 45), S held in [5, 50]
        large_financial, and a large bank           1.25 times the first line; no multiplier under basel2
        large_financial with turnover, under crr3   1.25 times the second line
        hvcre                                       0.12 w(50) + 0.30 (1 - w(50)); 0.24 for 0.30 under crr3
        residential_mortgage                        0.15
        qrre, qrre_transactor                       0.04
        other_retail                                0.03 w(35) + 0.16 (1 - w(35))

    `terms` are keywords:

    - `maturity`: M in years, held in [1, 5]; 2.5 unless given.
    - `turnover`: S in millions of euro; under uk, of pounds, with 4.4 and 44 for 5 and 50.
    - `total_assets`: in millions. A bank is large from USD 100,000m (crr3: EUR 70,000m; uk: GBP 79,000m).
    - `approach`: "foundation" or "advanced". LGD floors bind only own estimates, and a defaulted foundation
      exposure has K = 0. Unless it is stated, financials and corporates with sales over 500m are not floored.
    - `collateral`: the kind of security, which sets the LGD floor.
    - `in_default`, `elbe`: a defaulted exposure has K = max(0, LGD - ELBE) and an expected loss of
      ELBE * EAD. With no ELBE it expects to lose its LGD.
    - `supporting_factor`: a multiplier on RWA; 1 unless given.
    - `regime`: "basel3", "basel2" (scaling 1.06), "crr3" or "uk" (performing mortgages weigh at least 10%).
    - `floors`: False switches off the regime's floors.

    b is evaluated at a PD of no less than 0.001%, because MA has a pole at 0.0003%.

    Source: BCBS (2023), Basel Framework, CRE31.3 (default), 31.5 (K), 31.7 to 31.16 (correlations), CRE32.4,
    32.16 and 32.58 (floors) and 32.46 (maturity), CRE30.18 and 30.34 (own LGDs); CRR (2025), Art. 153(1) and (2);
    BCBS (2006), Basel II, paragraph 44 (scaling).
    """
    return Exposures.build(lgd, ead, asset_class, **terms).price(pd)


def sme_supporting_factor(total_owed: ArrayLike) -> FloatArray:
    """The EU's multiplier on the RWA of an SME that owes `total_owed` euro.

    With E that amount, factor = (0.7619 min(E, 2,500,000) + 0.85 max(E - 2,500,000, 0)) / E.

    Source: CRR (2025), Art. 501.
    """
    owed = np.maximum(floats(total_owed), 2.5e6)
    return (0.7619 * 2.5e6 + 0.85 * (owed - 2.5e6)) / owed


def total_requirement(capital: Capital | Amounts, part: Any = slice(None)) -> float:
    """8% of the RWA plus the expected loss, summed over `part` of the exposures in `capital`.

    Source: this project's own.
    """
    return float(CAPITAL_RATIO * capital.rwa[part].sum() + capital.expected_loss[part].sum())
