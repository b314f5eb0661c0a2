import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from validator.submission.models import ModelFile, load_model


@pytest.fixture
def load(tmp_path):
    def write_and_load(name, content, trust_pickle=False, **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else bytes(content))
        return load_model(path, ModelFile(path=name, **settings), trust_pickle=trust_pickle)

    return write_and_load


@pytest.fixture(scope="session")
def book():
    """Loans as a bank would train on them, and their defaults."""
    rng = np.random.default_rng(7)
    size = 400
    loans = pd.DataFrame(
        {
            "dti": rng.normal(size=size),
            "income": rng.normal(size=size),
            "home": pd.Categorical(rng.choice(["RENT", "OWN", "MORTGAGE"], size)),
            "term": pd.Categorical(rng.choice([12, 36, 120], size)),
        }
    )
    risk = loans.dti - loans.income + 2 * (loans.home == "RENT") + 2 * (loans.term == 36) - 2
    return loans, (rng.random(size) < expit(risk)).astype(int).to_numpy()


@pytest.fixture(scope="session")
def score():
    """Scores a frame as the intake hands it over, with the columns in another order and one to spare."""

    def score_shuffled(model, frame):
        as_read = {
            column: values.astype("str" if column in model.categorical else "float64")
            for column, values in frame.items()
            if column in model.inputs
        }
        return model.score(pd.DataFrame({"spare": 1.0, **dict(reversed(as_read.items()))}))

    return score_shuffled
