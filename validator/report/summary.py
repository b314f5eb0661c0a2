"""The words of page one, which the terminal's summary shares."""

import math
from dataclasses import dataclass

from validator.common.catalogue import Unit
from validator.common.formatting import counted, listed, money, show
from validator.record import RuleResult
from validator.report.view import View

_USE = {
    "green": "Under this policy the model may be used.",
    "amber": "Under this policy the model may be used while the findings are remedied.",
    "red": "Under this policy the model should not be used as it stands.",
    "inconclusive": "Under this policy the model cannot be approved on this evidence.",
}
_MOST_YEARS, _STEPS_NAMED = 15, 3
_NIL = 0.0005  # a smaller share prints as 0.0%
_LINE_LENGTH, _NOTE_LENGTH, _PAGE_LINES = 118, 145, 35


@dataclass(frozen=True)
class Headline:
    title: str
    detail: str


def _undecided(view: View) -> list[RuleResult]:
    """That a shortfall is unproven is no news beside the finding that explains it."""
    is_priced = any(finding.amount for finding in view.findings)
    return [
        rule
        for rule in view.rules("not_evaluated")
        if not (is_priced and rule.cause == "unproven" and rule.section == "shortfall")
    ]


def verdict_reason(view: View) -> str:
    record, statuses = view.record, [finding.status for finding in view.findings]
    found = [f"{statuses.count(level)} {level}" for level in ("red", "amber") if level in statuses]
    sentence = f"Findings: {listed(found)}." if found else "No finding."
    sentence += f" {counted(len(view.rules('green')), 'rule')} passed."
    if required := sum(rule.required for rule in _undecided(view)):
        sentence += f" {counted(required, 'required rule')} could not be decided."
    if failed := sum(check.status == "failed" for check in record.checks):
        sentence += f" {counted(failed, 'check')} failed to run."
    return sentence


def _mid_sentence(clause: str) -> str:
    """An abbreviation keeps its capital."""
    return clause if clause[1:2].isupper() else clause[:1].lower() + clause[1:]


def in_a_sentence(clauses: list[str]) -> str:
    first, *rest = dict.fromkeys(clauses)
    return listed([first, *map(_mid_sentence, rest)])


def headlines(view: View, rules: list[RuleResult]) -> str:
    """One clause for each finding that has a rule among these."""
    leading = (next((rule for rule in view.members(each) if rule in rules), None) for each in view.findings)
    return in_a_sentence([rule.headline or rule.title for rule in leading if rule])


def use(view: View) -> str:
    return _USE.get(str(view.record.verdict), "")


def provisional(view: View) -> str:
    reason = view.record.provisional
    return f"Any verdict on the level of the PDs is provisional: {reason}" if reason else ""


def _is_settled(view: View, passed: RuleResult) -> bool:
    """Not if a rule is unproven, or a finding on the whole book could be this rule's symptom."""
    if view.record.verdict == "red" or any(
        rule.required and rule.cause == "unproven" for rule in view.record.rules
    ):
        return False
    leads = [view.members(each)[0] for each in view.findings if each.cause and not each.subject]
    return not any(passed.id in rule.part_of and not rule.table for rule in leads)


def conclusion(view: View) -> str:
    """What was sound, then the gravest findings."""
    record, findings = view.record, view.findings
    sound = next((rule.sound for rule in record.rules if rule.sound and _is_settled(view, rule)), "")
    if not findings:
        if record.verdict == "inconclusive":
            return "No fault was found, but the evidence is not enough to rule one out."
        return f"{sound}, and no rule found a fault." if sound else "No rule found a fault."
    named = [finding.headline for finding in findings if finding.status == findings[0].status][:2]
    if record.verdict == "inconclusive":
        return f"The evidence is not enough to rule out a grave fault, and {_mid_sentence(in_a_sentence(named))}."
    if sound:
        return f"{sound}, but {_mid_sentence(in_a_sentence(named))}."
    return f"{in_a_sentence(named)}."


def _what_would_settle_it(view: View) -> str:
    """Where the PD's part is not ruled out, and no rule has found it either."""
    if not view.has("shortfall.limit", "shortfall.pd_upper") or view.value("shortfall.pd_upper") < view.value(
        "shortfall.limit"
    ):
        return ""
    years, ways = view.value("shortfall.years_needed"), []
    if years:
        ways.append(f"about {counted(years, 'more year')} of data" if years <= _MOST_YEARS else "")
    if view.has("shortfall.margin_needed"):
        ways.append(f"a margin of {100 * view.value('shortfall.margin_needed'):.0f}% on the PDs")
    sentence = (
        f" The data rule out a shortfall from the PDs above {view.show('shortfall.pd_upper').lstrip('+')}, but not the "
        f"policy's {100 * view.value('shortfall.limit'):g}%."
    )
    if way := ", or ".join(filter(None, ways)):
        sentence += f" {way[0].upper()}{way[1:]}{',' * (', or' in way)} would settle it."
    return sentence + " No practical number of further years would." * (not years or years > _MOST_YEARS)


def _size(view: View, ids: dict[str, str]) -> str:
    amount, share = view.value(ids["amount"]), view.show(ids["total"]).lstrip("+−")
    if abs(view.value(ids["total"]) or 0) < _NIL and view.has("shortfall.observed_lower"):
        return "No shortfall to speak of"
    size = share if view.record.amounts_are_notional else f"{view.money(abs(amount))} ({share})"
    return f"Shortfall of {size}" if amount > 0 else f"Surplus of {size}"


def _other_parts(view: View) -> str:
    sentence = ""
    if view.value("shortfall.lgd") or view.value("shortfall.ead"):
        parts = [name for name in ("pd", "lgd", "ead") if view.value(f"shortfall.{name}")]
        shares = (f"{view.show(f'shortfall.{name}')} from the {name.upper()}" for name in parts)
        sentence += f" Its parts are {listed(shares)}."
    return sentence + _reclassified(view)


def _reclassified(view: View) -> str:
    if (view.value("plausibility.beyond_limits_effect") or 0) < 0.01:
        return ""
    added = view.show("plausibility.beyond_limits_effect").lstrip("+")
    return f" Reclassifying the exposures that exceed their class's limit would add {added}."


def _earlier_measure(view: View) -> str:
    """A policy of version 1 quotes it in its findings."""
    earlier = "capital.judged_shortfall"
    judged = any(each.measure == earlier for rule in view.record.rules for each in rule.conditions)
    if not (judged and view.has(earlier, "shortfall.total")):
        return ""
    return f" This policy's rules judge another measure, the worst of three groupings, which is {view.show(earlier)}."


def _made_up_of(view: View) -> str:
    """The steps, which add up to the amount; the smallest as one."""
    steps = sorted(view.rows("shortfall.steps"), key=lambda row: -abs(row["amount"]))
    if len(steps) < 2:
        return ""
    named = steps if len(steps) <= _STEPS_NAMED + 1 else steps[:_STEPS_NAMED]
    parts = [(_mid_sentence(row["step"]), row["share"]) for row in named]
    if rest := steps[len(named) :]:
        parts.append((f"{len(rest)} smaller steps", sum(row["share"] for row in rest)))
    return f" Its parts: {'; '.join(f'{name}, {show(share, Unit.CHANGE)}' for name, share in parts)}."


def _fitted(view: View) -> str:
    record, total, upper = view.record, view.value("shortfall.total"), view.value("shortfall.upper")
    ends = {
        name: view.show(f"shortfall.{name}")
        for name in ("lower", "upper", "observed_lower", "observed_upper")
    }
    change = (
        f"{show(abs(total), Unit.SHARE)} {'higher' if total > 0 else 'lower'}"
        if abs(total) >= _NIL
        else "as it is"
    )
    detail = (
        f"Given the outcomes, capital plus expected loss should be {change}. "
        f"The {100 * record.policy['calibration']['confidence']:g}% interval is "
        f"{ends['observed_lower']} to {ends['observed_upper']} for the years observed, and {ends['lower']} to "
        f"{ends['upper']} over a whole cycle.{_made_up_of(view)}{_reclassified(view)}"
    )
    if record.verdict == "green" and upper > 0:
        hidden = (
            "" if record.amounts_are_notional else f", or {view.money(upper * view.value('shortfall.held'))},"
        )
        detail += f" A shortfall of up to {show(upper, Unit.SHARE)}{hidden} could still be hidden."
    elif record.verdict == "green":
        detail += " The data rule out any shortfall that these tests can see."
    must_rule_out = any(
        each.measure in ("shortfall.upper", "shortfall.pd_upper")
        for rule in record.rules
        for each in rule.conditions
    )
    return (
        detail
        + _what_would_settle_it(view) * (must_rule_out and not view.rules("red"))
        + _earlier_measure(view)
    )


def shortfall(view: View) -> Headline:
    ids = view.record.shortfall_ids
    if not view.has(ids["amount"]):
        check = next((check for check in view.record.checks if ids["total"].startswith(f"{check.id}.")), None)
        reason = check and (check.reason or next(iter(check.missing.values()), ""))
        return Headline("Shortfall not evaluated", f"{reason[:1].upper()}{reason[1:]}." if reason else "")
    if view.has("shortfall.observed_lower"):
        return Headline(_size(view, ids), _fitted(view))
    level = view.record.policy["calibration"]["confidence"]  # results before version 1.2 keep their own words
    detail = f"To fit the outcomes, capital plus expected loss would change by {view.show(ids['total'])}"
    detail += f" ({100 * level:g}% interval {view.show(ids['lower'])} to {view.show(ids['upper'])})"
    is_noise = view.value(ids["lower"]) <= 0 <= view.value(ids["upper"])
    is_noise &= not (view.value("shortfall.lgd") or view.value("shortfall.ead"))
    detail += ", which is within the margin of error." if is_noise else "."
    detail += _other_parts(view)
    if not view.rules("red"):
        detail += _what_would_settle_it(view)
    detail += _earlier_measure(view)
    too_many_defaults = view.has("calibration.level_p") and view.value("calibration.level_p") < 0.5
    windows = view.value("calibration.short_history")
    if windows and too_many_defaults and (view.value("shortfall.pd_lower") or 0) > 0:
        detail += (
            f" With {counted(windows, 'window')}, a bad year cannot be told from a low PD: obtain the history "
            "before an add-on is made lasting."
        )
    return Headline(_size(view, ids), detail)


def amounts(view: View) -> list[Headline]:
    """Page one's figures, one for each suite that gives one."""
    found = []
    for each in view.record.headlines:
        size = "not evaluated" if each.share is None else show(each.share, Unit.CHANGE)
        if each.amount is not None:
            size = money(each.amount, each.currency or "") + f" ({size})" * (each.share is not None)
        found.append(
            shortfall(view) if each.kind == "capital" else Headline(f"{each.label}: {size}", each.detail)
        )
    return found


def not_evaluated(view: View) -> list[str]:
    """Failures and required rules first, then what the bank's omissions left untested."""
    record = view.record
    lines = [
        f"{check.title} failed: {check.reason[:200]}" for check in record.checks if check.status == "failed"
    ]
    ran = {check.id for check in record.checks if check.status == "done"}  # older results record no cause
    by_reason: dict[str, list[RuleResult]] = {}
    for rule in _undecided(view):
        # Where an input is absent the omissions speak; a check that ran and could not judge is news.
        if (
            rule.required
            or rule.cause in ("insufficient", "unproven")
            or (rule.cause is None and rule.section in ran)
        ):
            by_reason.setdefault(rule.reason, []).append(rule)
    for reason, rules in sorted(
        by_reason.items(), key=lambda item: not any(rule.required for rule in item[1])
    ):
        names = [
            f"“{rule.title}”" + " (required)" * rule.required
            for rule in sorted(rules, key=lambda r: not r.required)
        ]
        lines.append(f"{listed(names, 2)}: {reason}.")
    return lines + record.omissions


def remarks(view: View) -> list[str]:
    return [rule.remarks[0] for rule in view.record.rules if rule.remarks]


def findings_in_full(view: View) -> int:
    """How many findings fit on page one beside all else; the rest appear there by their headline."""

    def lines(text: str, length: int = _LINE_LENGTH) -> int:
        return math.ceil(len(text) / length)

    record = view.record
    notes = [[*record.assumptions, *record.caveats], remarks(view), not_evaluated(view)]
    room = _PAGE_LINES - 0.9 * sum(lines(" ".join(part) + "." * 22, _NOTE_LENGTH) for part in notes)
    room -= (
        sum(2 + 1.1 * lines(each.detail) for each in amounts(view)) - 2 + 1.3 * lines(conclusion(view), 76)
    )
    room -= 1.5 * bool(record.deficiency) + 1.5 * bool(record.previous_run) + bool(record.provisional)
    for shown, finding in enumerate(view.findings):
        lead = view.members(finding)[0]
        room -= (
            0.65
            + lines(finding.headline + "." * 45)
            + lines(lead.findings[0] + "." * 45)
            + lines(lead.action + "." * 8)
        )
        room -= bool(finding.response) + (
            lines(other.findings[0] + "." * 20) if (other := view.decisive(finding)) else 0
        )
        if room < 0.7 * (len(view.findings) - shown - 1) + 2 * (finding is not view.findings[-1]):
            return max(shown, 1)
    return len(view.findings)


def batch_conclusion(view: View) -> str:
    counts = {name: view.value(f"batch.{name}") for name in ("red", "inconclusive", "amber", "green")}
    counts["not validated"] = view.value("batch.errors")
    parts = [f"{count} {'is' if count == 1 else 'are'} {name}" for name, count in counts.items() if count]
    return f"Of {counted(view.value('batch.submissions') or 0, 'submission')}, {listed(parts)}."


def batch_shortfall(view: View) -> Headline:
    rows = [row for row in view.rows("batch.submissions") if row["shortfall"] is not None]
    short = sum(row["shortfall"] > 0 for row in rows)
    sums = [
        f"{money(row['shortfall_amount'], row['currency'])}, of which "
        f"{money(row['significant_amount'], row['currency'])} "
        "is beyond sampling error"
        for row in view.rows("batch.totals")
        if row["short"]
    ]
    detail = f"Their shortfalls come to {'; and '.join(sums)}. " if sums else ""
    return Headline(
        f"A shortfall in {short} of the {counted(len(rows), 'submission')} priced",
        f"{detail}Surpluses offset nothing, and amounts that rest on an assumed EAD are left out.",
    )
