"""The demo: seven years of a retail book, through a downturn, with two faults of different kinds."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from scripts.samples.files import write_table, write_text
from scripts.samples.retail import simulate_retail

_CORRELATION, _LOANS, _BROKER_RISK, _TRUE_LGD = 0.012, 3_500, 2.0, 0.52
_BROKER_SHARES = (0.08, 0.1, 0.12, 0.16, 0.2, 0.25, 0.3)
_YEARS = (-0.5, 1.3, 0.6, -0.4, 0.2, -0.3, -0.8)  # the economy's common factor; high is bad


def _in_year(pd_: np.ndarray | float, factor: np.ndarray | float) -> np.ndarray:
    return ndtr((ndtri(pd_) + np.sqrt(_CORRELATION) * factor) / np.sqrt(1 - _CORRELATION))


def retail_history(folder: Path) -> None:
    generator, years = np.random.default_rng(7), []
    for place, (share, factor) in enumerate(zip(_BROKER_SHARES, _YEARS, strict=True)):
        loans = simulate_retail(_LOANS, seed=70 + place, first_id=1 + place * _LOANS)
        through_broker = generator.random(_LOANS) < share
        true_pd = np.minimum(loans["pd"].to_numpy() * np.where(through_broker, _BROKER_RISK, 1), 0.9)
        defaulted = generator.random(_LOANS) < _in_year(true_pd, factor)
        loss = generator.beta(3 * _TRUE_LGD, 3 * (1 - _TRUE_LGD), _LOANS).round(2)
        years.append(
            loans.assign(
                period=f"{2018 + place}-12-31",
                channel=np.where(through_broker, "broker", generator.choice(["branch", "online"], _LOANS)),
                default=defaulted.astype(int),
                realised_lgd=np.where(defaulted, loss, np.nan),
            )
        )
    write_table(pd.concat(years).round({"pd": 5}), folder / "loans.csv.gz")
    earlier = generator.normal(size=18)
    factors = np.r_[earlier - earlier.mean(), _YEARS]
    market = _in_year(0.025, factors) * generator.lognormal(0, 0.05, len(factors))
    rates = "".join(f"{year}-12-31,{rate:.4f}\n" for year, rate in enumerate(market, start=2000))
    write_text(f"period,default_rate\n{rates}", folder / "market.csv")
    manifest = """
        # Simulated loans and a simulated market. Brokers' loans default at twice their PD, and the LGD is too low.
        format: 1
        institution: Simulated Bank
        model: Retail instalment PD (simulated)
        reference_date: 2025-12-31
        observed_until: 2025-12-31
        currency: EUR
        data: loans.csv.gz
        market_rates: market.csv
        constants: {asset_class: other_retail, lgd: 0.45, collateral: unsecured}
        grades: [A, B, C, D, E, F, G]
        features: [utilisation, debt_to_income, years_as_customer, late_payments, housing]
        segments: [channel, region]
    """
    write_text(manifest, folder / "submission.yaml")
