"""Freezes the answers of lifelines and scikit-survival, with their inputs, in peer_answers.json.

Run it in an environment of its own: pip install lifelines scikit-survival; python make_peer_answers.py
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.utils import concordance_index
from sksurv import metrics
from sksurv.nonparametric import cumulative_incidence_competing_risks
from sksurv.util import Surv

LOANS = 150
HORIZONS = [4, 8, 12]


def draw_loans():
    random = np.random.default_rng(0)
    score, other = random.normal(size=(2, LOANS)).round(1)
    censored, prepaid, default = random.exponential([30, 25, 20], (LOANS, 3)).T
    ends = np.column_stack([censored, default * np.exp(-score), prepaid])
    time = ends.min(axis=1).round(5)
    entry = np.floor(time * random.random(LOANS)) * (random.random(LOANS) < 0.3)
    columns = {"score": score, "other": other, "time": time, "month": np.ceil(time), "entry": entry}
    return pd.DataFrame(columns | {"event": ends.argmin(axis=1)})


def lifelines_answers(loans):
    defaulted = loans.event == 1
    fitted = KaplanMeierFitter().fit(loans.month, defaulted, entry=loans.entry, timeline=HORIZONS)
    cox = CoxPHFitter().fit(
        loans[["score", "other", "month"]].assign(defaulted=defaulted),
        "month",
        "defaulted",
        fit_options={"precision": 1e-12, "r_precision": 1e-15},
    )
    return {
        "survival": fitted.survival_function_.to_numpy().ravel().tolist(),
        "survival_band": fitted.confidence_interval_.to_numpy().T.tolist(),
        "harrell": concordance_index(loans.month, -loans.score, defaulted),
        "cox_coefficients": cox.params_.tolist(),
        "cox_aic": cox.AIC_partial_,
        "cox_likelihood_ratio_p": cox.log_likelihood_ratio_test().p_value,
    }


def scikit_survival_answers(loans):
    """The weighted measures use untied times: scikit-survival weights a tied default differently."""
    outcome = Surv.from_arrays(loans.event == 1, loans.time)
    survival = np.exp(-np.outer(np.exp(loans.score), HORIZONS) / 20)
    months, incidence, band = cumulative_incidence_competing_risks(
        loans.event.to_numpy(), loans.month.to_numpy(), conf_type="log-log", var_type="Dinse_Approx"
    )
    at = np.searchsorted(months, HORIZONS, side="right") - 1
    return {
        "incidence": incidence[1:, at].tolist(),
        "incidence_band": band[1][:, at].tolist(),
        "uno": metrics.concordance_index_ipcw(outcome, outcome, loans.score, tau=HORIZONS[-1])[0],
        "auc": metrics.cumulative_dynamic_auc(outcome, outcome, loans.score, HORIZONS)[0].tolist(),
        "brier": metrics.brier_score(outcome, outcome, survival, HORIZONS)[1].tolist(),
        "integrated_brier": metrics.integrated_brier_score(outcome, outcome, survival, HORIZONS),
    }


if __name__ == "__main__":
    loans = draw_loans()
    answers = {"versions": {name: version(name) for name in ("lifelines", "scikit-survival")}}
    answers |= {"horizons": HORIZONS, **loans.to_dict("list")}
    answers |= lifelines_answers(loans) | scikit_survival_answers(loans)
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items())
    Path(__file__).with_name("peer_answers.json").write_text(f"{{\n{lines}\n}}\n")
