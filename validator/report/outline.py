"""Which sections a report prints, and the status of each section and area."""

import re
from dataclasses import dataclass
from statistics import mode

from validator.record import CheckResult, RuleResult
from validator.report.view import View

_AREAS = (
    "Data",
    "Capital",
    "Calibration",
    "Ranking",
    "Loss rates",
    "Over time",
    "Stability",
    "Challengers",
    "Lifetime",
)
_MANY_DEFAULTS = 100
_TAG = re.compile(r"<[^>]*>")


@dataclass(frozen=True)
class Area:
    name: str
    status: str
    findings: list[str]
    reason: str  # why it was not tested


def _can_fire(rule: RuleResult) -> bool:
    return rule.required or any(condition.level in ("red", "amber") for condition in rule.conditions)


def status_of(rules: list[RuleResult]) -> str:
    """Red, amber, inconclusive where a required rule has no result, green, or else not_tested."""
    statuses: set[str] = {rule.status for rule in rules if _can_fire(rule)}
    if any(rule.required and rule.status == "not_evaluated" for rule in rules):
        statuses.add("inconclusive")
    return next(
        (each for each in ("red", "amber", "inconclusive", "green") if each in statuses), "not_tested"
    )


def _area_of(view: View, section: str) -> str | None:
    """That of most of the section's rules."""
    return mode([rule.area for rule in view.record.rules if rule.section == section] or [None]) or None


def _behind_the_shortfall(view: View) -> list[RuleResult]:
    """The loss rules whose parts leave capital short. Capital is then not green, whatever its own rule says."""
    if (view.value("shortfall.total") or 0) <= 0:
        return []
    priced = [
        section for section, part in (("lgd", "lgd"), ("ccf", "ead")) if view.value(f"shortfall.{part}")
    ]
    return [rule for rule in view.rules("red", "amber") if rule.section in priced]


def areas(view: View) -> list[Area]:
    by_area: dict[str, list[RuleResult]] = {}
    for rule in filter(_can_fire, view.record.rules):
        by_area.setdefault(rule.area or rule.topic or "Other rules", []).append(rule)
    if (capital := _area_of(view, "shortfall")) and capital in by_area:
        by_area[capital] += _behind_the_shortfall(view)
    found = []
    for name in sorted(by_area, key=lambda name: (*_AREAS, name).index(name)):
        raised = sorted({finding.number for rule in by_area[name] for finding in view.findings_of(rule)})
        status = status_of(by_area[name])
        reason = min((rule.reason for rule in by_area[name]), key=len) if status == "not_tested" else ""
        found.append(Area(name, status, [f"F{number}" for number in raised], reason))
    return found


def section_status(view: View, section: str) -> str:
    rules = [rule for rule in view.record.rules if rule.section == section]
    if section == "shortfall":
        rules += _behind_the_shortfall(view)
    of_data = _area_of(view, "sample")
    # Sound data alone do not make a model's test green.
    if section != "sample" and any(rule.area != of_data for rule in rules):
        rules = [rule for rule in rules if rule.area != of_data or rule.status != "green"]
    status = status_of(rules)
    # Page one's area of this name includes the shortfall.
    if (section, status) == ("capital", "green"):
        return status if section_status(view, "shortfall") in ("green", "not_tested") else "not_tested"
    return status


def _bears_on_the_book(view: View, section: str) -> bool:
    if any(
        rule.findings or rule.remarks or rule.required
        for rule in view.record.rules
        if rule.section == section
    ):
        return True
    return {
        "low_default": (view.value("sample.defaults") or 0) < _MANY_DEFAULTS,
        "periods": (view.value("sample.windows") or 0) > 1,
        "long_run": (view.value("long_run.dates") or 0) > 1 or view.has("long_run.margin_held"),
        "plausibility": section_status(view, section) != "not_tested",
    }.get(section, True)


def printed_sections(view: View, wanted: list[str]) -> list[CheckResult]:
    """Those that bear on this book, and those `wanted` anyway. The workbook has the others' figures."""
    return [check for check in view.sections if check.id in wanted or _bears_on_the_book(view, check.id)]


def main_tables(view: View, rule: RuleResult) -> list[str]:
    """Where a rule's evidence may stand, besides its own table: its section's figures, then its tables."""
    return [rule.section, *(name for name in view.record.tables if name.startswith(f"{rule.section}."))]


def words_used(html: str, words: list[str]) -> list[str]:
    text = _TAG.sub(" ", html).casefold()
    return [each for each in words if re.search(rf"\b{re.escape(each.casefold())}s?\b", text)]
