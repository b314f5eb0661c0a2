from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from threadpoolctl import threadpool_limits

from tests.support import write_submission
from validator.model_files import ModelFile, load_model
from validator.submission.intake import read_submission

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)  # in pandas 2, "str" would turn a blank into "nan"


@pytest.fixture
def load(tmp_path):
    def write_and_load(name, content, trust_pickle=False, **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else bytes(content))
        return load_model(path, ModelFile(path=name, **settings), trust_pickle=trust_pickle)

    return write_and_load


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@dataclass
class Submitted:
    pd: np.ndarray  # the model's
    differing: int
    told: str
    submission: object


@pytest.fixture
def submit(tmp_path):
    """Takes in a model file with loans written as CSV, and the bank's PDs if there are any."""

    def read(name, content, loans, pds=None, manifest=None, tables=None, **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else bytes(content))
        data = loans.assign(default=np.arange(len(loans)) % 5 == 0)
        if pds is not None:
            data["pd"] = np.asarray(pds, dtype=float)
        every_table = {"data": data, **(tables or {})}
        write_submission(tmp_path, every_table, model_file={"path": name, **settings}, **(manifest or {}))
        taken = read_submission(tmp_path)
        own = taken.sample["model_pd"]
        differing = int((~(np.abs(own - taken.sample["pd"]) <= taken.model.tolerance)).sum())
        return Submitted(own, differing, "\n".join(taken.interpretations), taken)

    return read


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
            column: values.astype(TEXT if column in model.categorical else "float64")
            for column, values in frame.items()
            if column in model.inputs
        }
        return model.score(pd.DataFrame({"spare": 1.0, **dict(reversed(as_read.items()))}))

    return score_shuffled
