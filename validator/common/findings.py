"""Joins the rules that have one cause into findings, and keeps their numbers from year to year."""

from collections.abc import Sequence
from dataclasses import dataclass

from validator.record import Evidence, Finding, Part, Record

_MOST_SUBJECTS = 8  # further subjects of one rule join the last of these


@dataclass(eq=False)
class Sign:
    """A rule that is raised, for one subject. It `stands` if it remains once the other causes are put right."""

    evidence: Evidence
    part_of: list[str]
    cause: str
    subject: str = ""
    action: str = ""
    stands: bool = False
    amount: float | None = None


def _explained_by(sign: Sign, signs: list[Sign]) -> Sign | None:
    """Of those that it can be a symptom of: one with its cause, then one that is no symptom, then the dearest."""
    peers = [each for each in signs if each.evidence.rule == sign.evidence.rule]
    if sign.stands:
        standing = [each for each in peers if each.stands]
        return standing[_MOST_SUBJECTS - 1] if standing.index(sign) >= _MOST_SUBJECTS else None
    others = [each for name in sign.part_of for each in signs if each.evidence.rule == name]
    others += [each for each in peers if each.stands]
    if not others:
        return None if sign is peers[0] else peers[0]

    def claim(other: Sign) -> tuple[bool, bool, float]:
        is_same = (other.cause, other.subject) == (sign.cause, sign.subject)
        is_cause = other.stands or not any(each.evidence.rule in other.part_of for each in signs)
        return is_same, is_cause, other.amount or 0

    return max(others, key=claim)


def _lead(sign: Sign, parents: dict[Sign, Sign | None]) -> Sign:
    path = [sign]
    while parent := parents[path[-1]]:
        if parent in path:  # rules that name each other follow the policy's order
            return min(path[path.index(parent) :], key=list(parents).index)
        path.append(parent)
    return path[-1]


def _finding(lead: Sign, members: list[Sign]) -> Finding:
    evidence: dict[str, Evidence] = {}
    for own in (each.evidence for each in sorted(members, key=lambda each: each is not lead)):
        if (joined := evidence.setdefault(own.rule, own)) is not own:
            update = {"sentences": joined.sentences + own.sentences, "rows": sorted(joined.rows + own.rows)}
            status = "red" if "red" in (joined.status, own.status) else "amber"
            evidence[own.rule] = joined.model_copy(update=update | {"status": status})
    return Finding(
        number=0,
        rules=list(evidence),
        status="red" if any(each.status == "red" for each in evidence.values()) else "amber",
        headline=lead.evidence.headline,
        cause=lead.cause,
        subject=lead.subject,
        action=lead.action,
        amount=lead.amount,
        evidence=list(evidence.values()),
    )


def group_findings(signs: list[Sign], parts: Sequence[Part] = ()) -> list[Finding]:
    """Red first, then by amount, then in the policy's order, and numbered so."""
    for sign in signs:
        own = [part.amount for part in parts if (part.cause, part.subject) == (sign.cause, sign.subject)]
        sign.amount = sum(own) if own else None
    parents = {sign: _explained_by(sign, signs) for sign in signs}
    groups: dict[Sign, list[Sign]] = {sign: [] for sign in signs}
    for sign in signs:
        groups[_lead(sign, parents)].append(sign)
    found = [_finding(lead, members) for lead, members in groups.items() if members]
    priced = set()
    for finding in found:  # no amount is counted twice
        if (finding.cause, finding.subject) in priced:
            finding.amount = None
        priced.add((finding.cause, finding.subject))
    found.sort(key=lambda finding: (finding.status != "red", -max(finding.amount or 0, 0)))
    return [finding.model_copy(update={"number": number}) for number, finding in enumerate(found, start=1)]


def findings_of(record: Record) -> list[Finding]:
    """Results of version 1.0 hold only rules."""
    raised = [rule for rule in record.rules if rule.status in ("red", "amber") and not record.findings]
    return record.findings or group_findings(
        [
            Sign(
                Evidence(
                    rule=rule.id,
                    status=rule.status,
                    headline=rule.headline or rule.title,
                    sentences=rule.findings,
                    rows=rule.rows,
                ),
                rule.part_of,
                rule.id,
                action=rule.action,
            )
            for rule in raised
        ]
    )


def _could_continue(old: Finding, new: Finding) -> bool:
    """Not if they are about two subjects of one cause. Findings before version 1.2 name neither."""
    return old.cause != new.cause or old.subject == new.subject


def carry_forward(record: Record, previous: Record) -> None:
    """A finding takes the number and the bank's response of an earlier one with its cause and subject, or its rules."""
    unclaimed = [
        *findings_of(previous),
        *(each for each in previous.earlier_findings if each.trend == "not_retested"),
    ]
    record.last_finding = max([previous.last_finding, *(each.number for each in unclaimed)])
    earlier: dict[int, Finding] = {}
    for own_rules in (
        slice(0),
        slice(1),
        slice(None),
    ):  # the same cause has the first claim, then the same lead
        for place, finding in enumerate(record.findings):
            shared = (
                old
                for old in unclaimed
                if (old.cause, old.subject) == (finding.cause, finding.subject)
                or (
                    _could_continue(old, finding)
                    and set(old.rules[own_rules]) & set(finding.rules[own_rules])
                )
            )
            if place not in earlier and (old := next(shared, None)):
                earlier[place] = old
                unclaimed.remove(old)
    open_before = [*earlier.values(), *unclaimed]
    for place, finding in enumerate(record.findings):
        goes_on = any(
            _could_continue(old, finding) and set(old.rules) & set(finding.rules) for old in open_before
        )
        finding.trend = "continuing" if goes_on or place in earlier else "new"
        if old := earlier.get(place):
            finding.number, finding.response = old.number, old.response
        else:
            finding.number = record.last_finding = record.last_finding + 1
    status = {rule.id: rule.status for rule in record.rules}
    for old in unclaimed:
        now = {status.get(name, "not_evaluated") for name in old.rules}
        # Rules that are still raised have joined another finding, under whose number they go on.
        joined = any(_could_continue(old, new) and set(old.rules) & set(new.rules) for new in record.findings)
        trend = "continuing" if joined else "not_retested" if "not_evaluated" in now else "closed"
        record.earlier_findings.append(old.model_copy(update={"trend": trend}))
