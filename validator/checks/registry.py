"""The list of checks, in the report's order, and the running of them."""

import logging
from collections.abc import Sequence

from validator.catalogue import Catalogue
from validator.checks import (
    calibration,
    capital,
    challengers,
    discrimination,
    dynamic,
    lgd,
    lifetime,
    low_default,
    model_file,
    periods,
    profit,
    rating_system,
    recalibration,
    reconciliation,
    sample,
    segments,
    selection,
    stability,
)
from validator.checks.base import Check, Context, Output, plain
from validator.checks.challenge.entrants import NAMES
from validator.errors import NotEvaluated
from validator.formatting import listed
from validator.record import CheckResult, Record

CHECKS = [
    sample.CHECK,
    capital.CHECK,
    reconciliation.CHECK,
    model_file.CHECK,
    calibration.CHECK,
    discrimination.CHECK,
    periods.CHECK,
    segments.CHECK,
    rating_system.CHECK,
    stability.CHECK,
    low_default.CHECK,
    lgd.CHECK,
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
    sections=("summary", "opinion", "previous", *(check.id for check in CHECKS), "rules", "methods", "audit"),
    challengers=NAMES,
)
_LOG = logging.getLogger("validator")


def store(output: Output, record: Record, catalogue: Catalogue) -> None:
    """Adds a check's output to the record with its declarations, so that the results explain themselves."""
    measures = catalogue.define(output.metrics)
    metrics = {name: plain(value, measures[name]) for name, value in output.metrics.items()}
    if texts := [name for name, value in metrics.items() if isinstance(value, str)]:
        raise TypeError(f"metrics hold numbers, not text: {', '.join(texts)}")
    tables = {}
    for name, rows in output.tables.items():
        columns = catalogue.tables[name].columns
        if undeclared := {key for row in rows for key in row} - set(columns):
            raise LookupError(f"undeclared columns in {name}: {', '.join(sorted(undeclared))}")
        if rows:
            tables[name] = [
                {key: plain(row.get(key), measure) for key, measure in columns.items()} for row in rows
            ]
    record.metrics |= {name: value for name, value in metrics.items() if value is not None}
    record.caveats += output.caveats
    record.metric_definitions |= measures
    record.tables |= tables
    record.table_definitions |= {name: catalogue.tables[name] for name in tables}


def run_check(
    check: Check, context: Context, record: Record, catalogue: Catalogue = CATALOGUE
) -> CheckResult:
    result = CheckResult(id=check.id, title=check.title, status="done")
    try:
        if lacking := [need for need in check.unmet(context.submission) if need.essential]:
            raise NotEvaluated(f"no {lacking[0].what}")
        context.progress(check.title)
        output = check.run(context)
        store(output, record, catalogue)
        result.notes, result.missing = output.notes, output.missing
    except NotEvaluated as reason:
        result.status, result.reason = "not_evaluated", str(reason)
    except Exception as error:  # one broken check must not cost the reader the others
        _LOG.debug("check %s failed", check.id, exc_info=True)
        result.status, result.reason = "failed", f"{type(error).__name__}: {error}"
    return result


def run_checks(context: Context, record: Record, checks: Sequence[Check] = CHECKS) -> None:
    record.checks = [run_check(check, context, record) for check in checks]
    record.assumptions = list(context.book.inputs.assumed.values())
    untested: dict[str, list[str]] = {}
    for need in (need for check in checks for need in check.unmet(context.submission) if need.on_page_one):
        untested.setdefault(need.what, []).append(need.unlocks)
    record.omissions = [
        f"{listed(unlocks)[:1].upper()}{listed(unlocks)[1:]} (no {what})."
        for what, unlocks in untested.items()
    ]
