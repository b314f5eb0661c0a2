"""The words of page one, which the terminal's summary shares."""

import math
from dataclasses import dataclass

from validator.common.formatting import counted, listed
from validator.record import RuleResult
from validator.report.view import View

_MOST_YEARS = 15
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


def _what_would_settle_it(view: View) -> str:
    """Where the PD's part is not ruled out, and no rule has found it either."""
    if not view.has("shortfall.limit") or view.value("shortfall.pd_upper") < view.value("shortfall.limit"):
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


def shortfall(view: View) -> Headline:
    ids = view.record.shortfall_ids
    amount = view.value(ids["amount"])
    if amount is None:
        check = next((check for check in view.record.checks if ids["total"].startswith(f"{check.id}.")), None)
        reason = check and (check.reason or next(iter(check.missing.values()), ""))
        return Headline("Shortfall not evaluated", f"{reason[:1].upper()}{reason[1:]}." if reason else "")
    share, level = view.show(ids["total"]), view.record.policy["calibration"]["confidence"]
    detail = f"Capital plus expected loss should change by {share}"
    detail += f" ({100 * level:g}% interval {view.show(ids['lower'])} to {view.show(ids['upper'])})"
    is_shown = view.value(ids["lower"]) > 0 or view.value("shortfall.lgd") or view.value("shortfall.ead")
    detail += ", which is within sampling error." if amount > 0 and not is_shown else "."
    if view.value("shortfall.lgd") or view.value("shortfall.ead"):
        parts = [
            (name.upper(), view.show(f"shortfall.{name}"))
            for name in ("pd", "lgd", "ead")
            if view.value(f"shortfall.{name}")
        ]
        detail += f" Of that, {listed(f'{size} comes from the {name}' for name, size in parts)}."
    if (view.value("plausibility.beyond_limits_effect") or 0) >= 0.01:
        detail += (
            " Reclassifying exposures that exceed their class's limit would add "
            f"{view.show('plausibility.beyond_limits_effect').lstrip('+')}."
        )
    if not view.rules("red"):
        detail += _what_would_settle_it(view)
    if (view.value("shortfall.pd_lower") or 0) > 0 and (windows := view.value("calibration.short_history")):
        detail += (
            f" With {counted(windows, 'window')}, a bad year cannot be told from a low PD: obtain the "
            "history before an add-on."
        )
    size = share.lstrip("+−") if view.record.amounts_are_notional else view.money(abs(amount))
    return Headline(f"Shortfall of {size}" if amount > 0 else f"Surplus of {size}", detail)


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
