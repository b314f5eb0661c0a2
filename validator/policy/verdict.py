"""From rules to a verdict, a deficiency grade, and the change since an earlier run."""

from collections.abc import Sequence

from validator.common.catalogue import Catalogue, Unit
from validator.common.findings import group_findings
from validator.common.formatting import show
from validator.policy.rules import judge_rule, signs_of
from validator.policy.schema import Policy
from validator.policy.settings import DeficiencyScale
from validator.record import Deficiency, Record, RuleResult, Verdict

_DEFICIENCIES = {
    1: "no deficiencies",
    2: "minor deficiencies",
    3: "major deficiencies",
    4: "severe deficiencies",
}


def judge(record: Record, policy: Policy, catalogue: Catalogue, given: Sequence[RuleResult] = ()) -> None:
    """`given` are results that hold under any policy."""
    record.rules = [*(judge_rule(rule, record, catalogue) for rule in policy.rules if rule.enabled), *given]
    for rule in record.rules:
        rule.topic = policy.topics.get(rule.topic, rule.topic)
    raised = {rule.id for rule in record.rules if rule.status in ("red", "amber")}
    signs = [sign for rule in policy.rules if rule.id in raised for sign in signs_of(rule, record, catalogue)]
    parts = [part for headline in record.headlines for part in headline.parts]
    record.verdict, record.findings = _verdict(record), group_findings(signs, parts)
    record.last_finding = len(record.findings)
    if policy.deficiency_scale:
        record.deficiency = _deficiency(record, policy.deficiency_scale, catalogue)


def _verdict(record: Record) -> Verdict:
    statuses = {rule.status for rule in record.rules}
    if "red" in statuses:
        return "red"
    undecided = {rule.cause for rule in record.rules if rule.required and rule.status == "not_evaluated"}
    has_failed = any(check.status == "failed" for check in record.checks)
    if undecided - {"unproven"} or statuses <= {"not_evaluated"} or has_failed:
        return "inconclusive"
    return "amber" if "amber" in statuses else "inconclusive" if undecided else "green"


def _deficiency(record: Record, scale: DeficiencyScale, catalogue: Catalogue) -> Deficiency:
    effect, measure = record.metrics.get(scale.metric), catalogue.metrics[scale.metric]
    if record.verdict == "inconclusive" or (effect is None and record.verdict != "red"):
        return Deficiency(grade=None, label="not graded", reason="Required evidence is missing.")
    by_findings = {"red": 3, "amber": 2}.get(str(record.verdict), 1)
    if effect is None:
        reason = "There is a red finding; its capital effect is unknown and could raise the grade."
        return Deficiency(grade=by_findings, label=_DEFICIENCIES[by_findings], reason=reason)
    lower, upper = (record.metrics.get(name) for name in scale.interval)
    is_noise = lower is not None and upper is not None and lower <= 0 <= upper
    size = 0 if is_noise else abs(effect)
    if not scale.surplus_counts and (effect < 0 or record.verdict == "green"):
        size = 0  # prudence is no deficiency, nor is a gap that no rule finds
    grade = max(by_findings, 4 if size >= scale.severe else 3 if size >= scale.major else 1)
    reason = f"{measure.label} is {show(effect, Unit.CHANGE)}{', within sampling error,' * is_noise}"
    reason += f" and the verdict is {record.verdict}."
    return Deficiency(grade=grade, label=_DEFICIENCIES[grade], reason=reason)


def mark_trends(record: Record, previous: Record) -> None:
    """A finding closes only when its rule was evaluated again and passed."""
    open_before = {
        rule.id for rule in previous.rules if rule.status in ("red", "amber") or rule.trend == "not_retested"
    }
    for rule in record.rules:
        if rule.status in ("red", "amber"):
            rule.trend = "continuing" if rule.id in open_before else "new"
        elif rule.id in open_before:
            rule.trend = "closed" if rule.status == "green" else "not_retested"
