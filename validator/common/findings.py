"""Joins the rules that have one cause into findings, and keeps their numbers from year to year."""

from validator.record import Finding, Record, RuleResult


def _lead(rule: RuleResult, fired: dict[str, RuleResult]) -> str:
    path = [rule.id]
    while parent := next(
        (name for name in fired[path[-1]].part_of if name in fired and name not in path), None
    ):
        if set(fired[parent].part_of) & set(path):  # rules that name each other follow the policy's order
            return min([*path, parent], key=list(fired).index)
        path.append(parent)
    return path[-1]


def group_findings(rules: list[RuleResult]) -> list[Finding]:
    """Red first, then in the policy's order, and numbered so."""
    fired = {rule.id: rule for rule in rules if rule.status in ("red", "amber")}
    groups: dict[str, list[RuleResult]] = {name: [] for name in fired}
    for rule in fired.values():
        groups[_lead(rule, fired)].append(rule)
    found = [
        Finding(
            number=0,
            rules=sorted((rule.id for rule in members), key=lambda name: name != lead),
            status="red" if any(rule.status == "red" for rule in members) else "amber",
            headline=fired[lead].headline or fired[lead].title,
        )
        for lead, members in groups.items()
        if members
    ]
    found.sort(key=lambda finding: finding.status != "red")
    return [finding.model_copy(update={"number": number}) for number, finding in enumerate(found, start=1)]


def findings_of(record: Record) -> list[Finding]:
    """Results of version 1.0 hold only rules."""
    return record.findings or group_findings(record.rules)


def carry_forward(record: Record, previous: Record) -> None:
    """A finding that shares a rule with an earlier one takes its number and the bank's response."""
    unclaimed = [
        *findings_of(previous),
        *(each for each in previous.earlier_findings if each.trend == "not_retested"),
    ]
    record.last_finding = max([previous.last_finding, *(each.number for each in unclaimed)])
    earlier: dict[str, Finding] = {}
    for own_rules in (slice(1), slice(None)):  # one with the same leading rule has the first claim
        for finding in record.findings:
            shared = (old for old in unclaimed if set(old.rules[own_rules]) & set(finding.rules[own_rules]))
            if finding.rules[0] not in earlier and (old := next(shared, None)):
                earlier[finding.rules[0]] = old
                unclaimed.remove(old)
    open_before = {name for each in [*earlier.values(), *unclaimed] for name in each.rules}
    for finding in record.findings:
        finding.trend = "continuing" if open_before & set(finding.rules) else "new"
        if old := earlier.get(finding.rules[0]):
            finding.number, finding.response = old.number, old.response
        else:
            finding.number = record.last_finding = record.last_finding + 1
    status = {rule.id: rule.status for rule in record.rules}
    for old in unclaimed:
        now = {status.get(name, "not_evaluated") for name in old.rules}
        # Rules that are still raised have joined another finding, under whose number they go on.
        trend = "continuing" if now & {"red", "amber"} else "closed" if now == {"green"} else "not_retested"
        record.earlier_findings.append(old.model_copy(update={"trend": trend}))
