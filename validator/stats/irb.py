"""Basel IRB capital, exposure by exposure (CRE31 and CRE32)."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from validator.common.arrays import BoolArray, FloatArray, floats
from validator.common.vocabulary import ASSET_CLASSES, COLLATERAL_TYPES, RETAIL_CLASSES
from validator.stats.regimes import REGIMES, Regime

CAPITAL_RATIO = 0.08
# The maturity adjustment has a pole at a PD of 2.9e-6, which unfloored sovereigns can reach.
MATURITY_ADJUSTMENT_MIN_PD = 1e-5
_STRESS = ndtri(0.999)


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
    financial = regime.financial_multiplier
    return {
        "large_financial": (0.24 * financial, 0.12 * financial, 50.0),
        "hvcre": (regime.hvcre_correlation, 0.12, 50.0),
        "residential_mortgage": (0.15, 0.15, 50.0),
        "qrre": (0.04, 0.04, 50.0),
        "qrre_transactor": (0.04, 0.04, 50.0),
        "other_retail": (0.16, 0.03, 35.0),
    }.get(name, (0.24, 0.12, 50.0))


@dataclass(frozen=True)
class Exposures:
    """All that capital depends on except the PD, so that many PDs can be priced on one book.

    An array of length one holds for every exposure.
    """

    ead: FloatArray
    lgd: FloatArray  # after floors
    unsecured_lgd_floor: FloatArray  # where the floor depends on collateral that is not known; else 0
    pd_floor: FloatArray
    top_correlation: FloatArray
    correlation_drop: FloatArray
    correlation_speed: FloatArray
    maturity: FloatArray  # 1 for retail, at which the adjustment is exactly 1
    factor: FloatArray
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
            rules = replace(rules, pd_floors={}, lgd_floors={})
        kind = _codes(asset_class, ASSET_CLASSES, "asset class")
        if np.any(kind < 0):
            raise ValueError("an asset class is blank")
        kind = kind[:1] if np.all(kind == kind[:1]) else kind
        security = _codes(collateral, COLLATERAL_TYPES, "collateral")
        tables = [rules.lgd_floors.get(name, {}) for name in ASSET_CLASSES]
        lgd_floor = floats(
            [[t.get(c, t.get("any", 0.0)) for c in (*COLLATERAL_TYPES, "any")] for t in tables]
        )
        floored = np.maximum(floats(lgd), lgd_floor[kind, security])
        unsecured = floats([table.get("unsecured", 0.0) for table in tables])[kind]
        top, bottom, speed = _by_class(lambda name: _correlation_curve(name, rules))[kind].T
        size = np.clip(np.nan_to_num(floats(turnover), nan=50.0), 5, 50)
        sme_reduction = np.where(kind == ASSET_CLASSES.index("corporate"), 0.04 * (1 - (size - 5) / 45), 0)
        retail = _by_class(lambda name: name in RETAIL_CLASSES)[kind]
        return cls(
            ead=np.atleast_1d(floats(ead)),
            lgd=floored,
            unsecured_lgd_floor=np.where(security < 0, unsecured, 0.0),
            pd_floor=_by_class(lambda name: rules.pd_floors.get(name, 0.0))[kind],
            top_correlation=top - sme_reduction,
            correlation_drop=(top - bottom) / -np.expm1(-speed),
            correlation_speed=speed,
            maturity=np.ones(1) if retail.all() else np.where(retail, 1.0, np.clip(floats(maturity), 1, 5)),
            factor=np.atleast_1d(rules.scaling * floats(supporting_factor)),
            in_default=np.atleast_1d(np.asarray(in_default, dtype=bool)),
            elbe=np.where(np.isnan(floats(elbe)), floored, elbe),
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
        pd = np.maximum(floats(one_year_pd), self.pd_floor)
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
        large_financial                             1.25 times the first line; no multiplier under basel2
        hvcre                                       0.12 w(50) + 0.30 (1 - w(50)); 0.24 for 0.30 under crr3
        residential_mortgage                        0.15
        qrre, qrre_transactor                       0.04
        other_retail                                0.03 w(35) + 0.16 (1 - w(35))

    `terms` are keywords:

    - `maturity`: M in years, held in [1, 5]; 2.5 unless given.
    - `turnover`: S in millions of euro.
    - `collateral`: the kind of security, which sets the LGD floor.
    - `in_default`, `elbe`: a defaulted exposure has K = max(0, LGD - ELBE) and an expected loss of
      ELBE * EAD. With no ELBE it expects to lose its LGD.
    - `supporting_factor`: a multiplier on RWA; 1 unless given.
    - `regime`: "basel3", "basel2" (scaling 1.06) or "crr3".
    - `floors`: False switches off the regime's PD and LGD floors.

    b is evaluated at a PD of no less than 0.001%, because MA has a pole at 0.0003%.

    Source: BCBS (2023), Basel Framework, CRE31.3 (default), 31.5 (K), 31.7 to 31.16 (correlations), CRE32.4,
    32.16 and 32.58 (floors) and 32.46 (maturity); BCBS (2006), Basel II, paragraph 44 (scaling).
    """
    return Exposures.build(lgd, ead, asset_class, **terms).price(pd)


def sme_supporting_factor(total_owed: ArrayLike) -> FloatArray:
    """The EU's multiplier on the RWA of an SME that owes `total_owed` euro.

    With E that amount, factor = (0.7619 min(E, 2,500,000) + 0.85 max(E - 2,500,000, 0)) / E.

    Source: CRR (2025), Art. 501.
    """
    owed = np.maximum(floats(total_owed), 2.5e6)
    return (0.7619 * 2.5e6 + 0.85 * (owed - 2.5e6)) / owed
