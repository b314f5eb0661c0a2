"""Against the frozen answers of lifelines and scikit-survival; make_peer_answers.py made them."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from validator.common.vocabulary import Event
from validator.stats import survival


@pytest.fixture(scope="module")
def peer():
    answers = json.loads(Path(__file__).with_name("peer_answers.json").read_text())
    return SimpleNamespace(**{name: np.array(value)[()] for name, value in answers.items()})


def test_kaplan_meier_and_its_band_with_late_entry(peer):
    curve = survival.kaplan_meier(peer.month, peer.event, peer.horizons, entry=peer.entry)
    assert 1 - curve.rate == approx(peer.survival, abs=1e-12)
    assert 1 - np.array([curve.upper, curve.lower]) == approx(peer.survival_band, abs=1e-12)


def test_aalen_johansen_and_its_error(peer):
    default = survival.aalen_johansen(peer.month, peer.event, peer.horizons)
    prepaid = survival.aalen_johansen(peer.month, peer.event, peer.horizons, cause=Event.PREPAID)
    assert np.array([default.rate, prepaid.rate]) == approx(peer.incidence, abs=1e-12)
    # The peer's band is symmetric in log(-log(rate)), which gives its standard error back.
    lower, upper = np.log(-np.log(peer.incidence_band))
    error = (lower - upper) / (2 * 1.959963984540054) * -np.log(default.rate) * default.rate
    assert default.standard_error == approx(error, rel=1e-9)


def test_concordance(peer):
    harrell = survival.harrell_c(peer.score, peer.month, peer.event, prepayment="censoring")
    uno = survival.uno_c(peer.score, peer.time, peer.event, horizon=12, prepayment="censoring")
    assert [harrell.c_index, uno.c_index] == approx([peer.harrell, peer.uno], abs=1e-12)


def test_auc_and_brier(peer):
    curves = 1 - np.exp(-np.outer(np.exp(peer.score), peer.horizons) / 20)
    arguments = curves, peer.time, peer.event, peer.horizons
    measures = survival.measures_by_horizon(*arguments, prepayment="censoring")
    assert [row.auc for row in measures] == approx(peer.auc, abs=1e-12)
    assert [row.brier for row in measures] == approx(peer.brier, abs=1e-12)
    integrated = survival.integrated_brier(*arguments, prepayment="censoring")
    assert integrated == approx(peer.integrated_brier, abs=1e-12)


def test_cox(peer):
    fit = survival.fit_cox(np.c_[peer.score, peer.other], peer.month, peer.event)
    assert fit.coefficients == approx(peer.cox_coefficients, abs=1e-8)
    assert fit.aic == approx(peer.cox_aic, abs=1e-8)
    assert fit.likelihood_ratio.p_value == approx(peer.cox_likelihood_ratio_p, rel=1e-8, abs=0)
