"""The words of page one, which the terminal's summary shares."""

import math
from dataclasses import dataclass

from validator.common.catalogue import Unit
from validator.common.formatting import counted, listed, show
from validator.record import RuleResult
from validator.report.view import View

_LINE_LENGTH, _NOTE_LENGTH, _PAGE_LINES = 116, 62, 40


@dataclass(frozen=True)
class Headline:
    title: str
    detail: str


def verdict_reason(view: View) -> str:
    record = view.record
    found = [f"{len(view.rules(level))} {level}" for level in ("red", "amber") if view.rules(level)]
    total = len(view.rules("red", "amber"))
    sentence = f"{listed(found)} {'finding' if total == 1 else 'findings'}." if found else "No finding."
    sentence += f" {counted(len(view.rules('green')), 'rule')} passed"
    sentence += (
        f" and {skipped} could not be evaluated." if (skipped := len(view.rules("not_evaluated"))) else "."
    )
    if required := sum(rule.required for rule in view.rules("not_evaluated")):
        sentence += f" Of those, {required} {'is' if required == 1 else 'are'} required."
    if failed := sum(check.status == "failed" for check in record.checks):
        sentence += f" {counted(failed, 'check')} failed to run."
    return sentence


def shortfall(view: View) -> Headline:
    amount = view.value("capital.judged_shortfall_amount")
    if amount is None:
        check = next((check for check in view.record.checks if check.id == "capital"), None)
        reason = check and (check.reason or next(iter(check.missing.values()), ""))
        return Headline("Shortfall not evaluated", f"{reason[:1].upper()}{reason[1:]}." if reason else "")
    share, level = view.show("capital.judged_shortfall"), view.record.policy["calibration"]["confidence"]
    interval = (
        f"{view.show('capital.judged_shortfall_lower')} to {view.show('capital.judged_shortfall_upper')}"
    )
    detail = f"At observed default rates, capital plus expected loss changes by {share}"
    detail += f" ({100 * level:g}% interval {interval})"
    detail += (
        ", which is within sampling error."
        if amount > 0 >= view.value("capital.judged_shortfall_lower")
        else "."
    )
    by_grade, *_ = bases = view.rows("capital.shortfall")
    if share != (graded := show(by_grade["shortfall"], Unit.CHANGE)):
        worst = max(bases, key=lambda row: row["amount"])
        detail += f" That is by {worst['basis']}; by grade alone it is {graded}."
    size = share.lstrip("+") if view.record.amounts_are_notional else view.money(amount)
    return Headline(f"Shortfall of {size}" if amount > 0 else f"No net shortfall ({size})", detail)


def not_evaluated(view: View) -> list[str]:
    """Failures and required rules first, then what the bank's omissions left untested."""
    record = view.record
    lines = [
        f"{check.title} failed: {check.reason[:200]}" for check in record.checks if check.status == "failed"
    ]
    ran = {check.id for check in record.checks if check.status == "done"}  # older results record no cause
    by_reason: dict[str, list[RuleResult]] = {}
    for rule in view.rules("not_evaluated"):
        # Where an input is absent the omissions speak; a check that ran and could not judge is news.
        if rule.required or rule.cause == "insufficient" or (rule.cause is None and rule.section in ran):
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
    """How many findings fit on page one beside all else; the rest appear there by title."""

    def lines(text: str, length: int) -> int:
        return math.ceil(len(text) / length)

    notes = [[*view.record.assumptions, *view.record.caveats, *remarks(view)], not_evaluated(view)]
    room = _PAGE_LINES - 0.9 * max(sum(lines(text, _NOTE_LENGTH) for text in column) for column in notes)
    room -= 2 * bool(view.record.deficiency) + 2 * bool(view.record.previous_run)
    rules = view.rules("red", "amber")
    for shown, rule in enumerate(rules):
        room -= (
            1.7
            + lines(rule.findings[0] + "." * 25, _LINE_LENGTH)
            + lines(rule.action + "." * 8, _LINE_LENGTH)
        )
        rest = lines("; ".join(later.title + "." * 8 for later in rules[shown + 1 :]), _LINE_LENGTH)
        if room < rest + bool(rest):
            return max(shown, 1)
    return len(rules)
