"""Judges one rule against the results and words its findings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from validator.common.catalogue import Catalogue, Measure, Unit
from validator.common.findings import Sign
from validator.common.formatting import listed, show, spell
from validator.errors import Cause
from validator.policy.schema import LEVELS, PLACEHOLDER, Rule, holds
from validator.record import CheckResult, Condition, Evidence, Record, RuleResult

MAX_FINDINGS = 20
_UNDECIDED: dict[str, Cause] = {"inconclusive": "insufficient", "unproven": "unproven"}
_OPTIONAL = re.compile(r"\[([^\[\]]*\{[^\[\]]*)\]")


@dataclass(frozen=True)
class _Case:
    """The metrics, with one table row on top for a rule over a table."""

    values: Mapping[str, Any]
    conditions: list[Condition]

    def of(self, level: str) -> list[Condition]:
        return [condition for condition in self.conditions if condition.level == level]

    def fires(self, level: str) -> bool:
        return bool(self.of(level)) and all(holds(each, self.values) for each in self.of(level))

    @property
    def missing(self) -> list[str]:
        judged = [c for c in self.conditions if c.level not in ("remark", "retest")] or self.conditions
        return list(dict.fromkeys(c.measure for c in judged if self.values.get(c.measure) is None))

    @property
    def severity(self) -> tuple[Any, ...]:
        """The level reached, then how far each condition's value lies toward its threshold."""
        lead = self.of(self.conditions[0].level)
        depth = [
            -float("inf") if value is None else -value if c.comparison in ("below", "at_most") else value
            for c in lead
            for value in [self.values.get(c.measure)]
        ]
        return (*map(self.fires, ("red", "amber", *_UNDECIDED)), not self.missing, *depth)


class _Wording:
    def __init__(self, rule: Rule, record: Record, catalogue: Catalogue) -> None:
        self.rule, self.currency, self.catalogue = rule, record.currency, catalogue
        self.table = catalogue.tables.get(rule.for_each or "")

    def measure(self, name: str) -> Measure:
        return (self.table and self.table.columns.get(name)) or self.catalogue.metric(name) or Measure(name)

    def fill(self, text: str, case: _Case) -> str:
        def value(name: str) -> str:
            found = case.values.get(name)
            return "unknown" if found is None else spell(found, self.measure(name).unit, self.currency)

        def keep_if_known(part: re.Match[str]) -> str:
            known = all(case.values.get(name) is not None for name in PLACEHOLDER.findall(part[1]))
            return part[1] if known else ""

        return PLACEHOLDER.sub(lambda match: value(match[1]), _OPTIONAL.sub(keep_if_known, text))

    def row_name(self, case: _Case) -> str:
        return self.fill(self.table.subject, case) if self.table else ""

    def comparisons(self, case: _Case, level: str) -> str:
        parts = []
        for condition in case.of(level):
            measure = self.measure(condition.measure)
            value, limit = (
                show(v, measure.unit) for v in (case.values[condition.measure], condition.threshold)
            )
            limit = f"{condition.threshold:g}" if measure.unit is Unit.P_VALUE else limit
            parts.append(f"{measure.label}: {value} ({condition.comparison.replace('_', ' ')} {limit})")
        return ". ".join(filter(None, [self.row_name(case), "; ".join(parts)])) + "."

    def finding(self, case: _Case, level: str) -> str:
        return self.fill(self.rule.finding, case) if self.rule.finding else self.comparisons(case, level)

    def findings(self, cases: list[_Case], levels: tuple[str, ...]) -> list[str]:
        fired = [(case, reached[0]) for case in cases if (reached := [*filter(case.fires, levels)])]
        sentences = [self.finding(case, level) for case, level in fired[:MAX_FINDINGS]]
        more = len(fired) - MAX_FINDINGS
        return (
            [*sentences, f"{more:,} more rows meet this rule; the workbook has them."]
            if more > 0
            else sentences
        )


def _owner(name: str, record: Record) -> CheckResult | None:
    return next((check for check in record.checks if name.split(".")[0] == check.id), None)


def _why_missing(names: list[str], labels: list[str], record: Record) -> tuple[str, Cause | None]:
    for name in names:
        if check := _owner(name, record):
            if check.status != "done":
                return "the check failed: " * (check.status == "failed") + check.reason, check.cause
            for start in sorted(check.missing, key=len, reverse=True):
                if name.startswith(start):
                    return check.missing[start], check.missing_causes.get(start)
    return f"no value for {listed(labels)}", "not_applicable"


def signs_of(rule: Rule, record: Record, catalogue: Catalogue) -> list[Sign]:
    """What a rule that is red or amber shows: one sign, or with a `subject` one for each subject, worst first."""
    words, conditions = _Wording(rule, record, catalogue), list(rule.conditions((*LEVELS, "retest")))
    rows = record.tables.get(rule.for_each, []) if rule.for_each else [{}]
    cases = {index: _Case({**record.metrics, **row}, conditions) for index, row in enumerate(rows)}
    raised = [index for index, case in cases.items() if case.fires("red") or case.fires("amber")]
    by_subject: dict[str, list[int]] = {}
    for index in sorted(raised, key=lambda index: cases[index].severity, reverse=True):
        by_subject.setdefault(words.fill(rule.subject, cases[index]), []).append(index)
    signs = []
    for subject, indices in by_subject.items():
        own = [cases[index] for index in indices]
        evidence = Evidence(
            rule=rule.id,
            status="red" if own[0].fires("red") else "amber",
            headline=words.fill(rule.headline, own[0]) or rule.title,
            sentences=words.findings(own, ("red", "amber")),
            rows=sorted(indices) if rule.for_each else [],
        )
        stands = any(case.fires("retest") for case in own)
        action = words.fill(rule.action, own[0])
        signs.append(Sign(evidence, rule.part_of, rule.cause or rule.id, subject, action, stands))
    return signs


def judge_rule(rule: Rule, record: Record, catalogue: Catalogue) -> RuleResult:
    conditions, words = list(rule.conditions()), _Wording(rule, record, catalogue)
    names = list(dict.fromkeys(condition.measure for condition in conditions))
    rows = record.tables.get(rule.for_each, []) if rule.for_each else [{}]
    cases = [_Case({**record.metrics, **row}, conditions) for row in rows]
    raised = [index for index, case in enumerate(cases) if case.fires("red") or case.fires("amber")]
    cases.sort(key=lambda case: case.severity, reverse=True)
    worst = cases[0] if cases else _Case(record.metrics, conditions)
    owner = _owner(rule.for_each or names[0], record)
    result = RuleResult(
        **rule.model_dump(
            include={"id", "title", "required", "basis", "prescribed", "topic", "area", "part_of"}
        ),
        status="red" if worst.fires("red") else "amber" if worst.fires("amber") else "green",
        findings=words.findings(cases, ("red", "amber")),
        action=words.fill(rule.action, worst),
        section=owner.id if owner else "",
        conditions=conditions,
        measures={name: words.measure(name) for name in names},
        values={name: worst.values.get(name) for name in names},
        deciding_row=words.row_name(worst) if cases else "",
        table=rule.for_each or "",
        rows=raised if rule.for_each else [],
    )
    if not cases and words.table and words.table.searched in record.metrics:
        result.status = "green"
        return result
    if cases and result.status != "green":
        result.headline = words.fill(rule.headline, worst) or rule.title
        return result
    if not cases or worst.missing:
        lacking = [name if "." in name else f"{rule.for_each}.{name}" for name in worst.missing or names]
        labels = [words.measure(name).label for name in worst.missing or names]
        result.status = "not_evaluated"
        result.reason, result.cause = _why_missing(lacking, labels, record)
    elif level := next(filter(worst.fires, _UNDECIDED), None):
        result.status, result.cause = "not_evaluated", _UNDECIDED[level]
        compared = f"too little evidence. {words.comparisons(worst, level).rstrip('.')}"
        result.reason = words.fill(rule.undecided, worst) or compared
    else:
        result.sound = words.fill(rule.sound, worst)
        result.remarks = words.findings(cases, ("remark",))
    return result
