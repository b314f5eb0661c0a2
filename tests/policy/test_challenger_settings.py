import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.support import RETAIL, refused, retail, write_policy
from validator import validate
from validator.book.context import Context
from validator.challengers.catalogue import LEARNERS
from validator.evaluation.models import NAMES, model_specs
from validator.pipeline.validation import resolve_policy
from validator.policy.challenger_settings import OPTIONS, estimator_options
from validator.submission.intake import read_submission


def estimators(tmp_path, **policy):
    loans = retail(300).assign(time=12, event=lambda table: table["default"])
    context = Context(read_submission(loans), resolve_policy(write_policy(tmp_path, **policy)))
    return {spec.name: spec.build() for spec in model_specs(context, context.book, list(NAMES))}


def test_every_challenger_has_options_that_its_estimator_knows(tmp_path):
    assert set(OPTIONS) == set(NAMES)
    for name, model in estimators(tmp_path).items():
        if name != "catboost":  # it lists only the parameters that were set
            known = (LEARNERS[name].build(0) if name in LEARNERS else model).get_params()
            assert set(estimator_options({name: OPTIONS[name]}, name)) <= set(known), name


def test_settings_reach_the_estimators_and_merge_onto_the_policy_extended(tmp_path):
    write_policy(tmp_path, "base.yaml", challenger_settings={"gbst": {"trees": 30, "max_depth": 2}})
    settings = {
        "gbst": {"depth": 6},
        "xgboost": {"trees": 7},
        "nested_stacking": {"base_learner": "logistic"},
    }
    built = estimators(
        tmp_path, extends="base.yaml", challenger_settings=settings, lifetime={"hacs_base": "network"}
    )
    assert (built["gbst"].trees, built["gbst"].max_depth) == (30, 6)
    assert built["xgboost"].settings == {"n_estimators": 7}
    learners = {name: model.base_learner for name, model in built.items() if hasattr(model, "base_learner")}
    assert learners.pop("nested_stacking") == "logistic"
    assert list(learners.values()) == ["network"] * 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gbts": {"trees": 3}}, "'gbts'.*'gbst'"),
        ({"gbst": {"tress": 3}}, "'tress'.*'trees'"),
        ({"gbst": {"trees": 0}}, "`trees`.*0"),
        ({"gbst": {"trees": True}}, "`trees`.*True"),
        ({"gbst": {"subsample": "a fifth"}}, "`subsample`.*a fifth"),
        ({"gbst": {"depth": 2, "max_depth": 3}}, "set twice"),
        ({"hacs": {"base_learner": "svm"}}, "`base_learner`.*svm"),
        ({"xgboost": {"n_jobs": 8}}, "'n_jobs'"),
    ],
)
def test_a_bad_setting_is_refused_when_the_policy_loads(tmp_path, settings, message):
    with refused("invalid_value", file="policy.yaml", key="challenger_settings") as faults:
        resolve_policy(write_policy(tmp_path, challenger_settings=settings))
    assert re.search(message, faults[0])


def test_default_share_declines_as_many_as_default_even_from_a_few_grades(tmp_path):
    loans = retail(4000).assign(noise=np.random.default_rng(0).random(4000))
    loans = loans.assign(pd=loans.groupby("grade")["pd"].transform("mean"), risk=np.log(loans["pd"]))
    policy = write_policy(
        tmp_path, challengers=["logistic"], challenge={"cutoff": "default_share", "folds": 2}
    )
    results = validate(loans, policy, constants=RETAIL, features=["risk", "noise"], jobs=1)
    table = results.tables["challengers.comparison"]
    defaults = loans["default"].sum()
    assert [row["name"] for row in table] == ["submitted", "logistic"]
    for row in table:
        assert row["missed_defaults"] * defaults == approx(row["false_alarms"] * (4000 - defaults))
    worst = loans[loans["pd"] == table[0]["cutoff"]]
    above = loans[loans["pd"] > table[0]["cutoff"]]
    caught = above["default"].sum() + (defaults - len(above)) * worst["default"].mean()
    assert table[0]["missed_defaults"] == approx(1 - caught / defaults)


def test_each_papers_own_policy_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
    policies = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    assert len(policies) == 5
    for text in policies:
        (tmp_path / "paper.yaml").write_text(text.replace("extends: basel3", ""), encoding="utf-8")
        assert resolve_policy(tmp_path / "paper.yaml").name == "paper"
