"""What every survival model promises, on features as untidy as a bank's."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from validator.challengers.survival import CRPH, GBST, HACS, SURVIVAL_MODELS, Cox
from validator.common.vocabulary import Event
from validator.errors import FitError
from validator.simulation.lifetimes import simulate_lifetimes
from validator.stats.survival import NotEstimableError, non_monotone

MAY_FALL = ("binary_relevance", "classifier_chain", "nested_stacking")


@pytest.fixture(scope="module")
def loans():
    return simulate_lifetimes(700, terms=(9, 24), default_hazard=0.02, censoring=0.3, late_entry=0.2)


@pytest.fixture(scope="module")
def features(loans):
    frame = loans.features.assign(region=np.where(loans.features.x4 > 0, "north", None), flat=1)
    frame.loc[::9, "x1"] = np.nan
    frame.loc[:2, "x2"] = [np.inf, -np.inf, 1e300]
    return frame


def small(name, horizons=(6, 12, 24), **settings):
    model = SURVIVAL_MODELS[name](horizons=horizons, **settings)
    cheap = {"trees": 8, "folds": 2}
    return model.set_params(**{key: cheap[key] for key in cheap.keys() & model.get_params().keys()})


@pytest.mark.parametrize("name", SURVIVAL_MODELS)
def test_curves_are_valid_and_reproducible(name, loans, features):
    model = small(name, prepayment="competing", seed=3, jobs=1)
    model.fit(features, loans.time, loans.event, entry=loans.entry, strata=loans.term)
    curves = model.predict_cumulative_pd(features, np.arange(1, 25), strata=loans.term)
    assert ((curves >= 0) & (curves <= 1)).all()
    assert name.startswith(MAY_FALL) or not non_monotone(curves).any()
    short = curves[loans.term == 9]
    assert (short[:, 8:] == short[:, 8:9]).all()

    rows = np.argsort(loans.event, kind="stable")
    again = clone(model).set_params(jobs=2)
    again.fit(
        features.iloc[rows],
        loans.time[rows],
        loans.event[rows],
        entry=loans.entry[rows],
        strata=loans.term[rows],
    )
    restored = pickle.loads(pickle.dumps(again))
    reordered = features[features.columns[::-1]]
    assert restored.predict_cumulative_pd(reordered, strata=loans.term) == approx(
        curves[:, [5, 11, 23]], abs=1e-12
    )


@pytest.mark.parametrize("name", SURVIVAL_MODELS)
@pytest.mark.parametrize("horizons", [[12], [0.5, 12]])
def test_one_horizon_an_empty_interval_and_two_defaults(name, horizons, loans, features):
    event = np.where(loans.event == Event.DEFAULT, Event.PREPAID, loans.event)
    event[np.flatnonzero(loans.time == 5)[:2]] = Event.DEFAULT
    model = small(name, horizons).fit(features[["x0", "region"]], loans.time, event)
    curves = model.predict_cumulative_pd(features.assign(region="unseen"))
    assert 0 < curves[:, -1].mean() < 0.02


@pytest.mark.parametrize("model", [HACS, GBST, CRPH])
def test_failures_give_their_cause(model, loans, features):
    with pytest.raises(FitError, match="no defaults by month 36"):
        model().fit(features, loans.time, np.full(len(features), Event.MATURED))
    with pytest.raises(NotEstimableError, match="after month 24"):
        model().fit(features, loans.time, loans.event == Event.DEFAULT)
    with pytest.raises(FitError, match="no feature varies"):
        model().fit(features[["flat"]], loans.time, loans.event)
    with pytest.raises(ValueError, match="rising order"):
        model([12, 6]).fit(features, loans.time, loans.event)
    with pytest.raises(ValueError, match="'competing' or 'censoring'"):
        model(prepayment="ignore").fit(features, loans.time, loans.event)
    with pytest.raises(NotFittedError):
        model().predict_cumulative_pd(features)


def test_prediction_refuses_to_guess(loans, features):
    model = Cox([6, 12]).fit(features, loans.time, loans.event, strata=loans.term)
    with pytest.raises(FitError, match="give `strata`"):
        model.predict_cumulative_pd(features)
    with pytest.raises(FitError, match="fitted up to month 12"):
        model.predict_cumulative_pd(features, [18], strata=loans.term)
    assert model.predict_cumulative_pd(features[:0], strata=[]).shape == (0, 2)


def test_a_default_booked_after_the_term_still_counts(loans, features):
    late = loans.time + 2 * ((loans.event == Event.DEFAULT) & (loans.time == loans.term))
    on_time, booked_late = (
        CRPH([24])
        .fit(features, time, loans.event, strata=loans.term)
        .predict_cumulative_pd(features, strata=loans.term)
        for time in (loans.time, late)
    )
    assert (late > loans.time).any()
    assert booked_late == approx(on_time)


def test_xgboost_is_imported_only_when_needed():
    script = "import sys, validator.challengers.survival; sys.exit('xgboost' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
