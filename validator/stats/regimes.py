"""The parameters that differ between capital regimes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from validator.common.vocabulary import ASSET_CLASSES


@dataclass(frozen=True)
class Regime:
    title: str
    scaling: float = 1.0
    financial_multiplier: float = 1.25
    hvcre_correlation: float = 0.30
    pd_floors: Mapping[str, float] = field(default_factory=dict)
    # By asset class, then by collateral; "any" holds whatever the collateral.
    lgd_floors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    supporting_factors: bool = False
    lgd_floors_in_default: bool = True
    mortgage_risk_weight_floor: float = 0.0
    sme_adjusts_financials: bool = False  # the multiplier then scales the reduced correlation
    # Limits of size, in millions of the currency named.
    sales_currency: str = "EUR"
    sme_sales: tuple[float, float] = (5, 50)
    large_corporate_sales: float = 500  # above it, as for financials, a bank may not estimate the LGD
    public_sector_own_lgd: bool = False  # otherwise it is treated as a bank
    assets_currency: str = "USD"
    large_bank_assets: float = 100_000


_SECURED = {"financial": 0.0, "receivables": 0.10, "real_estate": 0.10, "other_physical": 0.15}
_LGD_FLOORS: dict[str, Mapping[str, float]] = {
    **{name: {"unsecured": 0.25, **_SECURED} for name in ("corporate", "large_financial", "hvcre")},
    "residential_mortgage": {"any": 0.05},
    "qrre": {"any": 0.50},
    "qrre_transactor": {"any": 0.50},
    "other_retail": {"unsecured": 0.30, **_SECURED},
}
_PD_FLOORS = {**dict.fromkeys(ASSET_CLASSES, 0.0005), "sovereign": 0.0, "qrre": 0.001}

REGIMES = {
    "basel3": Regime("Basel III (CRE31 and CRE32)", pd_floors=_PD_FLOORS, lgd_floors=_LGD_FLOORS),
    "basel2": Regime(
        "Basel II, with the 1.06 scaling factor",
        scaling=1.06,
        financial_multiplier=1.0,
        large_corporate_sales=inf,
        pd_floors={**dict.fromkeys(ASSET_CLASSES, 0.0003), "sovereign": 0.0},
        lgd_floors={"residential_mortgage": {"any": 0.10}},
    ),
    "crr3": Regime(
        "EU CRR3, with supporting factors",
        hvcre_correlation=0.24,
        pd_floors={**_PD_FLOORS, "public_sector": 0.0003},
        lgd_floors={**_LGD_FLOORS, "public_sector": {"any": 0.05}},
        supporting_factors=True,
        sme_adjusts_financials=True,
        public_sector_own_lgd=True,
        assets_currency="EUR",
        large_bank_assets=70_000,
    ),
    # The rule text was not seen. Every value that differs from Basel's rests on one implementation of it.
    "uk": Regime(
        "UK Basel 3.1 (PRA PS1/26), from January 2027; its parameters rest on one secondary source",
        pd_floors={**_PD_FLOORS, "residential_mortgage": 0.001},
        lgd_floors=_LGD_FLOORS,
        mortgage_risk_weight_floor=0.10,
        sales_currency="GBP",
        sme_sales=(4.4, 44),
        large_corporate_sales=440,
        assets_currency="GBP",
        large_bank_assets=79_000,
    ),
}
