"""The list of checks, in the report's order, and the running of them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import call

from threadpoolctl import threadpool_limits

from validator.book.book import EXACT_UP_TO
from validator.book.context import Context
from validator.common.catalogue import Catalogue
from validator.common.formatting import listed
from validator.common.memory import release_memory
from validator.engine.cores import cores_allowed, share
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.models import NAMES, load_libraries
from validator.record import CheckResult, Record
from validator.suites.base import Check
from validator.suites.irb import (
    calibration,
    capital,
    ccf,
    challengers,
    discrimination,
    lgd,
    long_run,
    low_default,
    model_file,
    periods,
    plausibility,
    pockets,
    rating_system,
    recalibration,
    reconciliation,
    sample,
    segments,
    selection,
    shortfall,
    stability,
)
from validator.suites.lifetime import curves as lifetime
from validator.suites.lifetime import dynamic, profit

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
    with threadpool_limits(1, user_api="openmp"):  # OpenMP's limit is kept by thread
        for check in checks:
            if not check.lacking(context.submission):
                _attempt(context, check.run)


def _plan(context: Context, checks: Sequence[Check]) -> tuple[list[Check], Callable[[], None]]:
    """The checks to begin with, and what a second core can do meanwhile."""
    sample, names = context.submission.sample, context.policy.challengers
    if len(sample) > _AMPLE_MEMORY_UP_TO:  # only the folds, while the first checks still hold little
        return [], lambda: _attempt(context, validation_shuffle)
    first, beside = [], []
    if sample.features.shape[1] and (names or context.estimators):
        load_libraries(names, sample)
        first = [check for check in checks if check.id == _FITS_MOST]
        beside = [check for check in checks if check.id not in (_FITS_MOST, *_IN_TURN_ONLY)]
    elif len(sample) > EXACT_UP_TO:
        beside = [check for check in checks[::-1] if check.id in _SLOW_ON_LARGE_BOOKS]
    if beside:
        import scipy.interpolate  # noqa: F401  (two threads must not load one library at once)
    return first, lambda: _run_early(context, beside)


def run_checks(context: Context, record: Record, checks: Sequence[Check] = CHECKS) -> None:
    # The shortfall adds up what the others found, so it runs last wherever it is printed.
    in_turn = sorted(checks, key=lambda check: check is shortfall.CHECK)
    due = [check.id for check in in_turn if not check.lacking(context.submission)]
    results: dict[str, CheckResult] = {}
    first, beside = _plan(context, checks) if cores_allowed() > 1 else ([], lambda: None)

    def evaluate() -> None:
        _run_early(context, first)
        for check in in_turn:
            done = sum(name in results for name in due)
            results[check.id] = check.evaluate(context, record, CATALOGUE, done, len(due))
            if len(context.submission.sample) > EXACT_UP_TO:
                release_memory()

    with threadpool_limits(1):
        share(call, [evaluate, beside])
    record.checks = [results[check.id] for check in checks]
    record.assumptions = list(context.book.inputs.assumed.values())
    untested: dict[str, list[str]] = {}
    for need in (need for check in checks for need in check.unmet(context.submission) if need.on_page_one):
        untested.setdefault(need.what, []).append(need.unlocks)
    record.omissions = [
        f"{listed(unlocks)[:1].upper()}{listed(unlocks)[1:]} (no {what})."
        for what, unlocks in untested.items()
    ]
