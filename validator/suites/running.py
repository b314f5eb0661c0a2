"""Runs the suites' checks on a submission, with a second core's help where there is one."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import call

from threadpoolctl import threadpool_limits

from validator.book.book import EXACT_UP_TO
from validator.book.context import Context
from validator.common.formatting import counted, listed
from validator.common.memory import release_memory
from validator.engine.cores import cores_allowed, share
from validator.errors import NotEvaluated
from validator.evaluation.folds import validation_shuffle
from validator.evaluation.models import load_libraries
from validator.portfolio import Submission
from validator.record import CheckResult, Headline, Record, RuleResult
from validator.suites import registry
from validator.suites.base import Check, Suite
from validator.suites.registry import Roster

_AMPLE_MEMORY_UP_TO = 5_000_000  # rows; two checks at once hold the working arrays of both
_LOG = logging.getLogger("validator")


def _attempt(context: Context, works: Sequence[Callable[[Context], object]]) -> None:
    with threadpool_limits(1, user_api="openmp"):  # OpenMP's limit is kept by thread
        for work in works:
            with suppress(Exception):  # it is met again, and reported, in the check's turn
                context.once(work)


def _ahead(context: Context, checks: Sequence[Check]) -> tuple[list, list]:
    """The work to begin with, and what a second core can do meanwhile."""
    sample, names = context.submission.sample, context.policy.challengers
    if len(sample) > _AMPLE_MEMORY_UP_TO:  # only the folds, while the first checks still hold little
        return [], [validation_shuffle]
    first, beside = [], []
    if sample.features.shape[1] and (names or context.estimators):
        load_libraries(names, sample)
        first = [check.run for check in checks if check.runs == "first"]
        beside = [check.run for check in checks if check.runs in ("beside", "slow")]
    elif len(sample) > EXACT_UP_TO:
        beside = [check.run for check in checks[::-1] if check.runs == "slow"]
    if beside:
        import scipy.interpolate  # noqa: F401  (two threads must not load one library at once)
    return first, beside


def _omissions(context: Context, checks: Sequence[Check]) -> list[str]:
    untested: dict[str, list[str]] = {}
    for need in (need for check in checks for need in check.unmet(context.submission) if need.on_page_one):
        untested.setdefault(need.what, []).append(need.unlocks)
    sentences = (f"{listed(dict.fromkeys(unlocks))} (no {what})." for what, unlocks in untested.items())
    return [sentence[:1].upper() + sentence[1:] for sentence in sentences]


def _add_headline(context: Context, record: Record, name: str, suite: Suite) -> None:
    """Like a check, a headline that fails costs the reader nothing else."""
    title = f"The headline of {name}"
    try:
        if not (headline := suite.headline and suite.headline(context)):
            return
        if headline.kind in {each.kind for each in record.headlines} or (headline.kind == "capital") != (
            name == "irb"
        ):
            raise ValueError(f"the kind '{headline.kind}' belongs to another suite")
    except NotEvaluated as reason:
        headline = Headline(kind=f"{name} suite", label=title, detail=f"There is no figure: {reason}.")
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        _LOG.warning("the headline of '%s' failed: %s", name, cause)
        record.checks.append(
            CheckResult(id=f"{name} headline", title=title, status="failed", reason=cause, cause="failed")
        )
        return
    currency = context.submission.subject.currency if headline.currency is None else headline.currency
    record.headlines.append(headline.model_copy(update={"currency": currency}))


def _shipped_tables() -> set[str]:
    return set(registry.roster().manifest.side_tables)


def report_reading(submission: Submission, record: Record) -> list[RuleResult]:
    """Says what the check of the sample has not. Rows left out where no rule of ours looks are never a pass."""
    has_run = any(check.id == "sample" and check.status == "done" for check in record.checks)
    others = [each for each in submission.exclusions if not has_run or each.file != submission.sample.file]
    of_plugins = {
        each.name for each in submission.inputs if each.role in submission.tables.keys() - _shipped_tables()
    }
    record.caveats += [] if has_run else submission.warnings
    for each in others:
        causes = listed(
            f"{fault['rows']:,} with {fault['cause']} in {fault['column']}" for fault in each.faults
        )
        record.caveats.append(f"Left out of {each.file} as invalid: {counted(each.rows, 'row')} ({causes}).")
    unjudged = RuleResult(
        id="(rows left out)",
        title="Validity of the rows",
        area="Data",
        required=True,
        status="not_evaluated",
        reason="invalid rows were left out, and no rule judges what they could hide",
        cause="insufficient",
    )
    return [unjudged] if any(not has_run or each.file in of_plugins for each in others) else []


def run_suites(context: Context, record: Record, roster: Roster) -> None:
    submission = context.submission
    checks, chosen = roster.checks_for(submission), roster.chosen_by(submission)
    last = [check for check in checks if check.runs == "last"]
    last.sort(key=lambda check: not roster.is_shipped(check))
    in_turn = [check for check in checks if check.runs != "last"] + last
    due = [check for check in in_turn if not check.lacking(submission)]
    rows = len(submission.given_sample or ())
    first, beside = _ahead(context, due) if rows and cores_allowed() > 1 else ([], [])
    results: dict[str, CheckResult] = {}

    def evaluate() -> None:
        _attempt(context, first)
        for check in in_turn:
            done = sum(each.id in results for each in due)
            results[check.id] = result = check.evaluate(context, record, roster.catalogue, done, len(due))
            if result.status == "failed":
                _LOG.warning("the check '%s' failed: %s", check.id, result.reason)
            if rows > EXACT_UP_TO:
                release_memory()

    with threadpool_limits(1):
        share(call, [evaluate, lambda: _attempt(context, beside)] if beside else [evaluate])
    record.checks, record.omissions = [results[check.id] for check in checks], _omissions(context, checks)
    for name, suite in chosen.items():
        _add_headline(context, record, name, suite)
