"""The list of checks, in the report's order, and the running of them."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from threading import Thread

from threadpoolctl import threadpool_limits

from validator.book.book import EXACT_UP_TO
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
from validator.common.memory import release_memory
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.models import NAMES, load_libraries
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
_AMPLE_MEMORY_UP_TO = 5_000_000  # rows; two checks at once hold the working arrays of both
_FITS_MOST = "selection"  # it begins with the challengers' own fits
_IN_TURN_ONLY = ("dynamic", "shortfall")  # one shows its progress, and one reads the others' metrics
_SLOW_ON_LARGE_BOOKS = ("recalibration", "low_default", "segments")


def _attempt(context: Context, work: Callable[[Context], object]) -> None:
    with suppress(Exception):  # it is met again, and reported, in the check's turn
        context.once(work)


def _run_early(context: Context, checks: Sequence[Check]) -> None:
    for check in checks:
        if not (context.cores.cancelled or check.lacking(context.submission)):
            _attempt(context, check.run)


def _beside(context: Context, task: Callable[[], None]) -> None:
    def work() -> None:
        with suppress(CancelledError), context.cores.working(), threadpool_limits(1, user_api="openmp"):
            task()

    Thread(target=work, daemon=True).start()


def _run_beside(context: Context, checks: Sequence[Check]) -> None:
    import scipy.interpolate  # noqa: F401  (two threads must not load one library at once)

    _beside(context, lambda: _run_early(context, checks))


def _run_ahead(context: Context, checks: Sequence[Check]) -> None:
    """Gives a second thread the checks that can run beside the challengers' fits, or beside a large book's."""
    sample, names = context.submission.sample, context.policy.challengers
    if context.jobs < 2:
        return
    if len(sample) > _AMPLE_MEMORY_UP_TO:  # only the folds, while the first checks still hold little
        _beside(context, lambda: _attempt(context, validation_shuffle))
    elif sample.features.shape[1] and (names or context.estimators):
        load_libraries(names, sample)
        _run_beside(context, [check for check in checks if check.id not in (_FITS_MOST, *_IN_TURN_ONLY)])
        _run_early(context, [check for check in checks if check.id == _FITS_MOST])
    elif len(sample) > EXACT_UP_TO:
        _run_beside(context, [check for check in checks[::-1] if check.id in _SLOW_ON_LARGE_BOOKS])


def run_checks(context: Context, record: Record, checks: Sequence[Check] = CHECKS) -> None:
    # The shortfall adds up what the others found, so it runs last wherever it is printed.
    in_turn = sorted(checks, key=lambda check: check is shortfall.CHECK)
    due = [check.id for check in in_turn if not check.lacking(context.submission)]
    results: dict[str, CheckResult] = {}
    try:
        with context.cores.working():
            _run_ahead(context, checks)
            for check in in_turn:
                context.done, context.due = sum(name in results for name in due), len(due)
                results[check.id] = check.evaluate(context, record, CATALOGUE)
                if len(context.submission.sample) > EXACT_UP_TO:
                    release_memory()
    except BaseException:
        context.cores.cancelled = True
        raise
    record.checks = [results[check.id] for check in checks]
    record.assumptions = list(context.book.inputs.assumed.values())
    untested: dict[str, list[str]] = {}
    for need in (need for check in checks for need in check.unmet(context.submission) if need.on_page_one):
        untested.setdefault(need.what, []).append(need.unlocks)
    record.omissions = [
        f"{listed(unlocks)[:1].upper()}{listed(unlocks)[1:]} (no {what})."
        for what, unlocks in untested.items()
    ]
