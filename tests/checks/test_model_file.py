import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from tests.support import check, cli, refused, retail, rule, write_submission
from validator import validate
from validator.files.bundled import bundled
from validator.stats import irb_capital


@pytest.fixture
def sample(tmp_path):
    folder = shutil.copytree(bundled("sample_submissions") / "sound_retail", tmp_path / "sample")
    return folder, pd.read_csv(folder / "loans.csv.gz")


def test_a_model_that_gives_other_pds_is_a_finding(sample):
    folder, loans = sample
    assert rule(validate(folder, challengers=[]), "model-reproduces-pds").status == "green"
    changed = loans.assign(pd=loans.pd * np.where(loans.id <= 300, 0.3, 1)).drop(columns="rwa")
    changed.to_csv(folder / "loans.csv.gz", index=False)
    results = validate(folder, challengers=[])
    assert rule(results, "model-reproduces-pds").status == "red"
    assert results.metrics["model_file.differing_rows"] == 300
    assert results.metrics["model_file.max_abs_diff"] == pytest.approx(0.7 * loans.pd[:300].max(), abs=1e-6)
    assert results.metrics["model_file.grade_changes"] > 0
    own, submitted = (
        irb_capital(frame.pd, 0.45, loans.ead, "other_retail").rwa.sum() for frame in (loans, changed)
    )
    assert results.metrics["model_file.rwa_difference"] == pytest.approx(own - submitted, rel=1e-3)


def test_the_model_supplies_missing_pds_and_names_rows_that_it_cannot_score(sample):
    folder, loans = sample
    loans.drop(columns="pd").to_csv(folder / "loans.csv.gz", index=False)
    without_pd = {"columns": {"id": "id"}}
    results = validate(folder, challengers=[], manifest=without_pd)
    assert results.exposures.pd.to_numpy() == pytest.approx(loans.pd.to_numpy(), abs=1e-6)
    assert check(results, "model_file").status == "not_evaluated"
    loans.loc[3, "housing"] = "boat"
    loans.drop(columns="pd").to_csv(folder / "loans.csv.gz", index=False)
    with refused("row_not_scored", rows=[5]):
        validate(folder, manifest=without_pd)
    loans.drop(columns=["pd", "housing"]).to_csv(folder / "loans.csv.gz", index=False)
    with refused("column_missing", column="housing"):
        validate(folder, manifest=without_pd)


def test_a_fitted_estimator_and_a_pickle(tmp_path):
    loans = retail(1500, features=["utilisation", "late_payments"])
    model = LogisticRegression().fit(loans[["late_payments", "utilisation"]], loans.default)
    loans["pd"] = model.predict_proba(loans[["late_payments", "utilisation"]])[:, 1]
    assert validate(loans, model=model).metrics["model_file.max_abs_diff"] < 1e-12
    folder = write_submission(tmp_path / "in", {"data": loans}, model_file="model.pkl")
    pd.to_pickle(model, folder / "model.pkl")
    untrusted = cli("check", folder)
    assert (untrusted.exit_code, "--trust-pickle" in untrusted.stderr) == (2, True)
    assert cli("check", folder, "--trust-pickle").exit_code == 0
    with refused("unknown_key", key="trust_pickle"):
        validate(write_submission(folder, {"data": loans}, model_file="model.pkl", trust_pickle=True))


def test_a_cox_model_fills_the_curve(tmp_path):
    loans = retail(500, features=["utilisation"]).drop(columns="pd")
    folder = write_submission(tmp_path, {"data": loans}, model_file="cox.yaml")
    (folder / "cox.yaml").write_text(
        "type: cox\nbaseline: {survival: {12: 0.98, 24: 0.95}}\nvariables: {utilisation: 1.5}"
    )
    assert validate(folder).exposures.pd.to_numpy() == pytest.approx(
        1 - 0.98 ** np.exp(1.5 * loans.utilisation.to_numpy())
    )
