"""The bank's marks of default against its default dates, and its register against its snapshots."""

import numpy as np

from validator.book.backtest import obligor_keys
from validator.book.book import Book
from validator.common.arrays import ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output
from validator.errors import NotGiven
from validator.portfolio import OUTSIDE_WINDOWS, Submission

METRICS = metrics_from(
    "The snapshots against the default dates",
    "sample",
    in_default_unconfirmed=("Marked as in default, with no default date to confirm it", Unit.COUNT),
    in_default_unconfirmed_share=(
        "Share marked as in default, with no default date to confirm it",
        Unit.SHARE,
    ),
    marked_early=("Obligors marked as in default before their default date", Unit.COUNT),
    marked_early_share=("Their share of defaults, had they been tested", Unit.SHARE),
    unmatched_defaults=("Register entries that match no snapshot", Unit.COUNT),
    unmatched_default_share=("Their share of the entries that the snapshots span", Unit.SHARE),
)
TABLES = {
    "sample.unmatched_defaults": TableSpec(
        "The first register entries that match no snapshot",
        columns(id=("Id", Unit.TEXT), default_date=("Default date", Unit.TEXT)),
        "{id}",
    ),
    "sample.silence": TableSpec(
        "The longest stretch with no default date",
        columns(
            start=("From", Unit.TEXT),
            end=("To", Unit.TEXT),
            months=("Months, beyond the usual gap and a first four", Unit.NUMBER),
            defaults_due=("Defaults due at the rate of the other months", Unit.COUNT),
            share=("Their share of all defaults, if they are missing", Unit.SHARE),
        ),
        "{start} to {end}",
    ),
}


def _marks(book: Book, output: Output) -> None:
    """A loan that is marked leaves the back-test, and takes its coming default with it."""
    sample, count = book.sample, book.sample["count"]
    windowed = sample["window"] != OUTSIDE_WINDOWS
    marked = windowed & sample.flag("in_default") & ~sample.flag("seen_to_default")
    early = np.zeros(len(sample), dtype=bool)
    if sample.has("start_date"):
        early = marked & (sample["default_date"] > sample["start_date"])
    unconfirmed = count[early | (marked & np.isnat(sample["default_date"]))].sum()
    output.add(
        "sample",
        in_default_unconfirmed=unconfirmed,
        in_default_unconfirmed_share=ratio(unconfirmed, count[windowed].sum()),
    )
    if not sample.has("start_date"):
        output.missing["sample.marked_early"] = NotGiven("no date in `period` or `origination`")
        return
    rows = np.flatnonzero(early & ~sample.flag("pending"))
    obligors = len(set(obligor_keys(sample.take(rows)))) if sample.has("borrower") else count[rows].sum()
    share = obligors / max(obligors + book.backtest.seen_defaults.sum(), 1)
    output.add("sample", marked_early=obligors, marked_early_share=share)


def _silence(submission: Submission, book: Book, output: Output) -> None:
    if not ((found := submission.construction.silence) and len(book.backtest)):
        output.missing["sample.silence"] = NotGiven("no snapshots with default dates")
        return
    loans = book.level.loans  # a book that was small at the time owes fewer defaults then
    due = found.defaults_due * min(
        loans[min(int(found.middle * len(loans)), len(loans) - 1)] / loans.mean(), 1
    )
    output.tables["sample.silence"] = [
        {"start": found.start, "end": found.end, "months": found.months, "defaults_due": due}
        | {"share": due / max(due + book.backtest.seen_defaults.sum(), 1)}
    ]


def add_default_dates(submission: Submission, book: Book, output: Output) -> None:
    if book.sample.has("default_date"):
        _marks(book, output)
    else:
        reason = NotGiven("no `default_date` column or `defaults` register")
        output.missing |= dict.fromkeys(["sample.in_default_unconfirmed", "sample.marked_early"], reason)
    if unmatched := submission.construction.unmatched:
        output.add("sample", unmatched_defaults=unmatched.entries, unmatched_default_share=unmatched.share)
        output.tables["sample.unmatched_defaults"] = unmatched.examples
    else:
        output.missing["sample.unmatched"] = NotGiven("no `defaults` register")
    _silence(submission, book, output)
    if until := submission.construction.assumed_until:
        output.caveats.append(
            f"No `observed_until` was given, so defaults were taken to be known up to {until}. "
            "If they end sooner, the default rate is too low."
        )
