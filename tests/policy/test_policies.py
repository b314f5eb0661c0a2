import re

import pytest
import yaml

from tests.support import cli, refused, write_policy
from validator.policy.loading import load_policy, shipped_policies
from validator.policy.verdict import judge
from validator.record import CheckResult, Record
from validator.suites.registry import catalogue_for

AUC_RULE = {
    "id": "auc",
    "red": {"discrimination.auc": {"below": 0.6}},
    "amber": {"discrimination.auc": {"at_most": 0.7}},
}
SAMPLE_RULE = {"id": "size", "amber": {"sample.loans": {"below": 10}}}


@pytest.fixture
def judged(tmp_path):
    def run(rules, metrics=None, tables=None, checks=(), **policy):
        record = Record(
            metrics={"sample.loans": 100, **(metrics or {})}, tables=tables or {}, checks=list(checks)
        )
        judge(
            record, load_policy(write_policy(tmp_path, rules=rules, **policy), catalogue_for), catalogue_for()
        )
        return record

    return run


@pytest.mark.parametrize(("auc", "status"), [(0.59, "red"), (0.6, "amber"), (0.7, "amber"), (0.71, "green")])
def test_levels_at_their_boundaries(judged, auc, status):
    assert judged([AUC_RULE], {"discrimination.auc": auc}).verdict == status


def test_all_conditions_of_a_level_must_hold_and_the_finding_gives_the_numbers(judged):
    both = {
        "id": "both",
        "red": {"discrimination.auc": {"above": 0.5, "below": 0.6}, "sample.loans": {"at_least": 100}},
    }
    assert judged([both], {"discrimination.auc": 0.55, "sample.loans": 99}).verdict == "green"
    assert judged([both], {"discrimination.auc": 0.55}).rules[0].findings == [
        "AUC: 0.550 (below 0.600); AUC: 0.550 (above 0.500); Loans in the back-test: 100 (at least 100)."
    ]


def test_missing_evidence_is_never_green(judged):
    skipped = CheckResult(id="discrimination", title="", status="not_evaluated", reason="no loan defaulted")
    optional = judged([AUC_RULE, SAMPLE_RULE], checks=[skipped])
    assert (optional.rules[0].status, optional.rules[0].reason, optional.verdict) == (
        "not_evaluated",
        "no loan defaulted",
        "green",
    )
    assert judged([AUC_RULE | {"required": True}, SAMPLE_RULE]).verdict == "inconclusive"
    assert judged([AUC_RULE]).verdict == judged([]).verdict == "inconclusive"
    assert (
        judged([SAMPLE_RULE | {"inconclusive": {"sample.loans": {"below": 500}}}]).rules[0].status
        == "not_evaluated"
    )


def test_a_failed_check_is_inconclusive_unless_a_rule_is_red(judged):
    failed = [CheckResult(id="capital", title="", status="failed")]
    assert judged([AUC_RULE], {"discrimination.auc": 0.65}, checks=failed).verdict == "inconclusive"
    assert judged([AUC_RULE], {"discrimination.auc": 0.5}, checks=failed).verdict == "red"


def test_the_worst_row_decides(judged):
    levels = {"red": {"jeffreys_p": {"below": 0.001}}, "amber": {"jeffreys_p": {"below": 0.05}}}
    rule = {
        "id": "grades",
        "for_each": "calibration.grades",
        "finding": "{grade}[: {jeffreys_p}][, PD {pd}]",
        **levels,
    }
    rows = [
        {"grade": name, "jeffreys_p": p}
        for name, p in (("A", 0.02), ("{jeffreys_p}", 1e-5), ("C", None), ("D", 0.5))
    ]
    (result,) = judged([rule], tables={"calibration.grades": rows}).rules
    assert (result.status, result.findings) == ("red", ["{jeffreys_p}: p < 0.001", "A: p = 0.020"])
    assert judged([rule], tables={"calibration.grades": rows[2:3]}).rules[0].status == "not_evaluated"


@pytest.mark.parametrize(
    ("effect", "auc", "grade"),
    [(0.01, 0.8, 1), (0.01, 0.65, 2), (-0.05, 0.8, 3), (0.01, 0.5, 3), (0.1, 0.8, 4)],
)
def test_the_deficiency_scale(judged, effect, auc, grade):
    record = judged(
        [AUC_RULE], {"discrimination.auc": auc, "capital.rwa_shortfall": effect}, deficiency_scale={}
    )
    assert record.deficiency.grade == grade


def test_an_effect_within_sampling_error_is_no_deficiency(judged):
    interval = {"capital.total_shortfall_lower": -0.14, "capital.total_shortfall_upper": 0.02}
    assert (
        judged(
            [SAMPLE_RULE], {"capital.rwa_shortfall": -0.06, **interval}, deficiency_scale={}
        ).deficiency.grade
        == 1
    )


def test_extending_replaces_changes_and_switches_off_rules(tmp_path):
    write_policy(tmp_path, "group.yaml", extends="basel3", capital={"under_estimation_cost": 9})
    changes = [
        {"id": "concentration", "enabled": False},
        {"id": "discrimination", "amber": {"discrimination.gini": {"below": 0.4}}},
        {"id": "grade-order", "required": True},
    ]
    policy = load_policy(
        write_policy(tmp_path, extends="group.yaml", assume={"lgd": 0.6}, rules=changes), catalogue_for
    )
    rules = {rule.id: rule for rule in policy.rules}
    assert (policy.capital.under_estimation_cost, policy.assume.lgd, policy.assume.ead) == (9, 0.6, 1)
    assert not rules["concentration"].enabled
    assert (rules["discrimination"].red, rules["discrimination"].required) == ({}, True)
    assert rules["grade-order"].required and rules["grade-order"].amber


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        (
            {"rules": [{"id": "x", "red": {"discrimination.acu": {"below": 1}}}]},
            "unknown_metric",
            "'discrimination.auc'",
        ),
        (
            {"rules": [{"id": "x", "red": {"challengers.logistc.auc": {"below": 1}}}]},
            "unknown_challenger",
            "'logistic'",
        ),
        ({"rules": [{"id": "x", "red": {"discrimination.auc": {"belw": 1}}}]}, "unknown_key", "'below'"),
        (
            {"rules": [{"id": "x", "red": {"discrimination.auc": {"below": "__import__('os')"}}}]},
            "wrong_type",
            "below",
        ),
        (
            {"rules": [{"id": "x", "for_each": "calibration.grade", "red": {"pd": {"below": 1}}}]},
            "unknown_table",
            "'calibration.grades'",
        ),
        (
            {"rules": [{"id": "x", "for_each": "calibration.grades", "red": {"grade": {"below": 1}}}]},
            "rule_compares_text",
            "grade",
        ),
        ({"rules": [SAMPLE_RULE | {"finding": "{sample.lons}"}]}, "unknown_metric", "'sample.loans'"),
        ({"rules": [SAMPLE_RULE, SAMPLE_RULE]}, "rule_repeated", SAMPLE_RULE["id"]),
        (
            {"extends": "basel3", "rules": [{"id": "concentraton", "enabled": False}]},
            "rule_without_conditions",
            "'concentration'",
        ),
        ({"extends": "policy.yaml"}, "policy_extends_itself", "policy.yaml"),
        ({"extends": "basle3"}, "policy_missing", "'basel3'"),
        ({"capitol": {}}, "unknown_key", "'capital'"),
        ({"challengers": ["xgbost"]}, "unknown_name", "'xgboost'"),
        ({"report": {"sections": ["capitol"]}}, "unknown_name", "'capital'"),
        ({"report": {"logo": "none.svg"}}, "file_missing", "report.logo"),
    ],
)
def test_a_fault_is_named_when_the_policy_loads(tmp_path, content, code, named):
    with refused(code) as faults:
        load_policy(write_policy(tmp_path, **content), catalogue_for)
    assert named in faults[0]


@pytest.mark.parametrize("name", shipped_policies())
def test_shipped_policies_say_whose_thresholds_they_use_and_show_as_valid_policies(tmp_path, name):
    policy = load_policy(name, catalogue_for)
    assert [
        rule.id
        for rule in policy.rules
        if not (rule.prescribed or re.search("policy's choice|remark only", rule.basis))
    ] == []
    assert name in cli("policy", "list").stdout
    shown = yaml.safe_load(cli("policy", "show", name).stdout)
    assert load_policy(write_policy(tmp_path, **shown), catalogue_for).content() == policy.content()
