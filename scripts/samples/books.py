"""The one-year samples: a sound retail model, one that understates risk, and a graded corporate book."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit

from scripts.samples import retail
from scripts.samples.corporate import simulate_corporate
from scripts.samples.files import write_table, write_text
from validator.stats import irb_capital

_RETAIL_MANIFEST = """
    # Simulated loans. {story}
    format: 1
    institution: Simulated Bank
    model: {model}
    reference_date: 2025-12-31
    currency: EUR
    data: loans.csv.gz
    columns: {{id: id, pd: pd, default: default, grade: grade, ead: ead}}
    constants: {{asset_class: other_retail, lgd: 0.45, collateral: unsecured}}
    grades: [A, B, C, D, E, F, G]
    features: [utilisation, debt_to_income, years_as_customer, late_payments, housing]
    segments: [region]
    {more}
"""


def sound_retail(folder: Path) -> None:
    loans = retail.simulate_retail(12_000, seed=1).round({"pd": 6})
    loans["rwa"] = irb_capital(loans["pd"], 0.45, loans["ead"], "other_retail").rwa.round()
    write_table(loans, folder / "loans.csv.gz")
    variables = {name: {"coefficient": effect} for name, effect in retail.EFFECTS.items()}
    bins = [{"values": [level], "coefficient": effect} for level, effect in retail.HOUSING_EFFECTS.items()]
    model = {
        "type": "logistic",
        "intercept": retail.INTERCEPT,
        "variables": variables | {"housing": {"bins": bins}},
    }
    write_text(yaml.safe_dump(model, sort_keys=False, default_flow_style=None), folder / "model.yaml")
    manifest = _RETAIL_MANIFEST.format(
        story="The submitted PDs are the true ones, and model.yaml gives them.",
        model="Retail instalment PD, sound (simulated)",
        more=f"model_file: model.yaml\n    declared: {{loans: {len(loans)}, rwa: {loans['rwa'].sum():.0f}}}",
    )
    write_text(manifest, folder / "submission.yaml")


def _with_weak_model(loans: pd.DataFrame) -> pd.DataFrame:
    odds = retail.true_log_odds(loans) - retail.EFFECTS["late_payments"] * loans["late_payments"].to_numpy()
    weak = expit(odds - 0.2).round(6)
    return loans.assign(pd=weak, grade=retail.grade_of(weak))


def understated_retail(folder: Path) -> None:
    applicants = retail.simulate_retail(14_000, seed=2)
    accepted = np.random.default_rng(2).random(len(applicants)) < expit(
        4.5 - 7 * applicants["debt_to_income"]
    )
    write_table(_with_weak_model(applicants[accepted]), folder / "loans.csv.gz")
    write_table(applicants.loc[~accepted, retail.FEATURES], folder / "rejected.csv.gz")
    development = retail.simulate_retail(10_000, seed=3, first_id=100_001)
    write_table(_with_weak_model(development), folder / "development.csv.gz")
    manifest = _RETAIL_MANIFEST.format(
        story="The model ignores late payments and is calibrated too low.",
        model="Retail instalment PD, understated (simulated)",
        more="development: development.csv.gz\n    rejected: rejected.csv.gz",
    )
    write_text(manifest, folder / "submission.yaml")


def graded_corporate(folder: Path) -> None:
    write_table(simulate_corporate(2_500, range(2020, 2026), seed=4), folder / "ratings.csv.gz")
    manifest = """
        # Simulated obligors over six years, with true grade PDs. The columns carry their roles' names.
        format: 1
        institution: Simulated Bank
        model: Corporate rating system (simulated)
        reference_date: 2025-12-31
        currency: EUR
        data: ratings.csv.gz
        constants: {asset_class: corporate}
        grades: [1, 2, 3, 4, 5, 6, 7, 8]
        features: [turnover, maturity, ead]
        segments: [collateral]
        declared: {initial_auc: 0.81, initial_cv: 0.58}
    """
    write_text(manifest, folder / "submission.yaml")
