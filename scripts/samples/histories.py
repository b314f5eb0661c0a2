"""The samples that follow loans through time: default curves with economics, and a behavioural panel."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from scripts.samples.files import write_table, write_text
from validator.common.vocabulary import Event
from validator.simulation.joint import JointTruth, simulate_joint
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.logistic import fit_logistic

_EVENT_NAMES = np.array([event.name.lower() for event in Event])
_CURVE_MONTHS = (6, 12, 24, 36, 48, 60)
_VINTAGES = 84  # months of lending up to the reference date
_QUARTERS = 16
_BEHAVIOUR = JointTruth(z1=0.6, z2=0.4, association=0.5, baseline_level=-5.4, prepayment=0.02)


def lifetime_curves(folder: Path) -> None:
    loans = simulate_lifetimes(9_000, seed=5, features=4, terms=(36, 60), default_hazard=0.003)
    generator, size, x = np.random.default_rng(5), len(loans.time), loans.features
    watched = generator.integers(1, _VINTAGES + 1, size)
    true = loans.true_cumulative_pd(_CURVE_MONTHS)
    first_year = true[:, [_CURVE_MONTHS.index(12)]]
    curve = np.minimum(true, first_year + 0.7 * (true - first_year)).round(4)
    grade = np.searchsorted([0.0125, 0.02, 0.03, 0.045, 0.07], first_year[:, 0])
    table = pd.DataFrame(
        {
            "id": np.arange(1, size + 1),
            "origination": (np.datetime64("2026-01") - watched).astype("datetime64[D]").astype(str),
            "grade": np.array([*"ABCDEF"])[grade],
            "amount": (generator.lognormal(9, 0.5, size) + 500).round(-2),
            "rate": (0.05 + 0.015 * grade).round(3),
            "term": loans.term.astype(int),
            "time": np.minimum(loans.time, watched).astype(int),
            "event": _EVENT_NAMES[np.where(watched < loans.time, Event.CENSORED, loans.event)],
            "debt_to_income": (0.35 + 0.08 * x["x0"]).round(2),
            "bureau_score": (680 + 50 * x["x1"]).round().astype(int),
            "utilisation": (0.5 + 0.12 * x["x2"]).round(2),
            "savings_rate": (0.1 + 0.025 * x["x3"]).round(2),
            **{f"pd_{month}m": curve[:, column] for column, month in enumerate(_CURVE_MONTHS)},
        }
    )
    write_table(table, folder / "loans.csv.gz")
    manifest = f"""
        # Simulated loans of seven years' vintages. The curves are true for a year, then rise 30% too slowly.
        format: 1
        institution: Simulated Bank
        model: Instalment loan default curves (simulated)
        reference_date: 2025-12-31
        currency: EUR
        data: loans.csv.gz
        columns: {{ead: amount, amount: amount, pd: pd_12m}}
        constants: {{asset_class: other_retail, lgd: 0.6, collateral: unsecured}}
        grades: [A, B, C, D, E, F]
        events: {{default: [default], prepaid: [prepaid], matured: [matured], censored: [censored]}}
        curve:
          kind: cumulative_pd
          prepayment: competing
          columns: {{{", ".join(f"{month}: pd_{month}m" for month in _CURVE_MONTHS)}}}
        features: [debt_to_income, bureau_score, utilisation, savings_rate]
    """
    write_text(manifest, folder / "submission.yaml")


def _application_inputs(panel: pd.DataFrame) -> np.ndarray:
    years = panel["age"].to_numpy() / 4
    return np.vstack([panel["z1"], panel["z2"], years, years**2])


def _application_pd(panel: pd.DataFrame) -> np.ndarray:
    """A one-year PD from the application and the loan's age, fitted to other loans of the same kind."""
    past = simulate_joint(20_000, _QUARTERS + 4, seed=7, truth=_BEHAVIOUR).panel
    end = past.groupby("loan")[["age", "event"]].transform("last")
    default = ((end["event"] == Event.DEFAULT) & (end["age"] - past["age"] < 4)).to_numpy(dtype=float)
    seen = (past["age"] < _QUARTERS).to_numpy()
    fit = fit_logistic(_application_inputs(past[seen]), default[seen], np.ones(seen.sum()))
    return expit(fit.log_odds(_application_inputs(panel)))


def behavioural_panel(folder: Path) -> None:
    panel = simulate_joint(3_000, _QUARTERS, seed=6, truth=_BEHAVIOUR).panel
    table = pd.DataFrame(
        {
            "id": panel["loan"] + 1,
            "period": (np.datetime64("2022-01") + 3 * panel["age"].to_numpy())
            .astype("datetime64[D]")
            .astype(str),
            "origination": "2022-01-01",
            "event": _EVENT_NAMES[panel["event"]],
            "pd": _application_pd(panel).round(4),
            "ead": np.random.default_rng(6).lognormal(8.5, 0.5, 3_000).round(-2)[panel["loan"]],
            "debt_to_income": (0.35 + 0.08 * panel["z1"]).round(2),
            "bureau_score": (680 - 50 * panel["z2"]).round().astype(int),
            "utilisation": (55 + 5 * panel["marker"]).round(1),
        }
    )
    write_table(table, folder / "panel.csv.gz")
    manifest = """
        # Simulated credit lines, quarter by quarter. Default follows the path of utilisation (in percent) with a
        # true association of 0.1. The PD is calibrated, but knows only the application and the loan's age.
        format: 1
        institution: Simulated Bank
        model: Application PD on a behavioural panel (simulated)
        reference_date: 2025-12-31
        currency: EUR
        panel: panel.csv.gz
        period_months: 3
        constants: {asset_class: qrre, lgd: 0.6, collateral: unsecured}
        events: {default: [default], prepaid: [prepaid], censored: [censored]}
        features: [debt_to_income, bureau_score]
        marker: utilisation
    """
    write_text(manifest, folder / "submission.yaml")
