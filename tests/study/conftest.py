import numpy as np
import pytest

from scripts.samples.retail import FEATURES, simulate_retail
from validator.common.vocabulary import Event
from validator.pipeline.validation import resolve_policy
from validator.policy.study_settings import StudySettings
from validator.simulation.lifetimes import simulate_lifetimes

EVENTS = {"default": ["DEFAULT"], "prepaid": ["PREPAID"], "matured": ["MATURED"], "censored": ["CENSORED"]}


@pytest.fixture(scope="session")
def policy():
    """A quick study under basel3, with any setting replaced."""
    basel3 = resolve_policy("basel3")
    quick = {"models": ["logistic"], "folds": 3, "repeats": 1, "resampling": [], "recalibration": []}
    return lambda **settings: basel3.model_copy(update={"study": StudySettings(**quick | settings)})


@pytest.fixture(scope="session")
def loans():
    return simulate_retail(3000, seed=0)[["id", "pd", "default", "ead", *FEATURES]].astype({"housing": str})


@pytest.fixture(scope="session")
def lifetimes():
    """Makes simulated loans, their table and the options that read it."""

    def make(count=3000, **settings):
        truth = simulate_lifetimes(count, terms=(24,), default_hazard=0.01, **settings)
        table = truth.features.assign(
            time=truth.time,
            event=[Event(code).name for code in truth.event],
            term=truth.term,
            rate=np.random.default_rng(1).uniform(0.05, 0.25, len(truth.time)),
        )
        return truth, table, {"features": list(truth.features), "manifest": {"events": EVENTS}}

    return make
