"""The list of checks, in the report's order, and the running of them."""

from collections.abc import Sequence

from validator.book.context import Context
from validator.checks import (
    calibration,
    capital,
    ccf,
    challengers,
    discrimination,
    dynamic,
    lgd,
    lifetime,
    long_run,
    low_default,
    model_file,
    periods,
    plausibility,
    pockets,
    profit,
    rating_system,
    recalibration,
    reconciliation,
    sample,
    segments,
    selection,
    shortfall,
    stability,
)
from validator.checks.base import Check
from validator.common.catalogue import Catalogue
from validator.common.formatting import listed
from validator.common.progress import Step
from validator.evaluation.models import NAMES
from validator.record import CheckResult, Record

CHECKS = [
    sample.CHECK,
    plausibility.CHECK,
    shortfall.CHECK,
    capital.CHECK,
    reconciliation.CHECK,
    model_file.CHECK,
    calibration.CHECK,
    discrimination.CHECK,
    long_run.CHECK,
    periods.CHECK,
    segments.CHECK,
    pockets.CHECK,
    rating_system.CHECK,
    stability.CHECK,
    low_default.CHECK,
    lgd.CHECK,
    ccf.CHECK,
    challengers.CHECK,
    recalibration.CHECK,
    selection.CHECK,
    lifetime.CHECK,
    profit.CHECK,
    dynamic.CHECK,
]
CATALOGUE = Catalogue(
    metrics={name: measure for check in CHECKS for name, measure in check.metrics.items()},
    tables={name: table for check in CHECKS for name, table in check.tables.items()},
    sections=(
        "summary",
        "opinion",
        "previous",
        "scope",
        *(check.id for check in CHECKS),
        "rules",
        "methods",
        "terms",
        "audit",
    ),
    challengers=NAMES,
)


def run_checks(context: Context, record: Record, checks: Sequence[Check] = CHECKS) -> None:
    # The shortfall adds up what the others found, so it runs last wherever it is printed.
    in_turn = sorted(checks, key=lambda check: check is shortfall.CHECK)
    results, report = dict[str, CheckResult](), context.progress
    due = [
        check.id for check in in_turn if not any(need.essential for need in check.unmet(context.submission))
    ]

    def with_share_done(text: str) -> None:
        report(Step(text, sum(name in results for name in due), len(due)))

    context.progress = with_share_done
    for check in in_turn:
        results[check.id] = check.evaluate(context, record, CATALOGUE)
    context.progress = report
    record.checks = [results[check.id] for check in checks]
    record.assumptions = list(context.book.inputs.assumed.values())
    untested: dict[str, list[str]] = {}
    for need in (need for check in checks for need in check.unmet(context.submission) if need.on_page_one):
        untested.setdefault(need.what, []).append(need.unlocks)
    record.omissions = [
        f"{listed(unlocks)[:1].upper()}{listed(unlocks)[1:]} (no {what})."
        for what, unlocks in untested.items()
    ]
