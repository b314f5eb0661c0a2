"""From the rows received to the obligors tested, and from the defaults received to those tested."""

from collections.abc import Iterator

import numpy as np

from validator.book.book import Book
from validator.common.catalogue import TableSpec, Unit, columns
from validator.common.output import Output
from validator.portfolio import OUTSIDE_WINDOWS, Step, Submission
from validator.record import Row

_COLUMNS = columns(step=("Step", Unit.TEXT), change=("Change", Unit.COUNT), remaining=("Number", Unit.COUNT))
TABLES = {
    "sample.row_steps": TableSpec("From rows received to obligors tested", _COLUMNS, "{step}"),
    "sample.default_steps": TableSpec("From defaults received to defaults tested", _COLUMNS, "{step}"),
}


def _total(steps: list[Step]) -> float:
    return sum(step.change for step in steps)


def _row_steps(submission: Submission, book: Book) -> Iterator[Step]:
    """Carries intake's steps on through the windows and the back-test."""
    sample, count = book.sample, book.sample["count"]
    windowed = sample["window"] != OUTSIDE_WINDOWS
    ended = windowed & ~sample.flag("pending")
    performing = ended & ~sample.flag("in_default")
    starting = book.starting_rows[ended[book.starting_rows]]
    lost = np.isnan(book.starting_defaults[ended[book.starting_rows]])
    yield from submission.construction.rows
    yield Step("At dates on which no window starts", windowed.sum() - _total(submission.construction.rows))
    yield Step("Grouped rows, counted as their obligors", count[windowed].sum() - windowed.sum())
    untested = "In a window that has not ended" if submission.construction.has_outcomes else "With no outcome"
    yield Step(untested, -count[windowed & ~ended].sum())
    yield Step("In default at the start", -count[ended & ~performing].sum())
    yield Step("Further exposures of an obligor", count[starting].sum() - count[performing].sum())
    yield Step("Lost from view before the horizon", -count[starting[lost]].sum())
    yield Step(
        "In a window that no loan was watched through",
        book.backtest.loans.sum() - count[starting[~lost]].sum(),
    )


def _default_steps(submission: Submission, book: Book) -> list[Step]:
    sample, steps = book.sample, list(submission.construction.defaults)
    if not submission.construction.from_dates:
        windowed = sample["window"] != OUTSIDE_WINDOWS
        steps.append(
            Step("Outside the windows tested", np.nansum(sample["default"][windowed]) - _total(steps))
        )
        marked = np.nansum(sample["default"][windowed & sample.flag("in_default")])
        steps.append(Step("Of loans that were in default at the start", -marked))
    rest = book.backtest.seen_defaults.sum() - _total(steps)
    name = (
        "Of further exposures of an obligor"
        if rest < 0
        else "Counted for several exposures, or in two windows"
    )
    return [*steps, Step(name, rest)]


def _table(steps: list[Step], last: str) -> list[Row]:
    """Steps at which nothing happened are not listed."""
    remaining = np.cumsum([step.change for step in steps], dtype=float)
    between = [
        {"step": step.name, "change": float(step.change), "remaining": left}
        for step, left in zip(steps[1:], remaining[1:], strict=True)
        if abs(step.change) > 1e-3
    ]
    return [
        {"step": steps[0].name, "remaining": remaining[0]},
        *between,
        {"step": last, "remaining": remaining[-1]},
    ]


def add_steps(submission: Submission, book: Book, output: Output) -> None:
    if not submission.construction.rows:
        return
    are_obligors = book.sample.has("borrower") or "count" in submission.columns
    unit = "Obligors" if are_obligors else "Loans"
    output.tables["sample.row_steps"] = _table(list(_row_steps(submission, book)), f"{unit} tested")
    if submission.construction.has_outcomes:
        output.tables["sample.default_steps"] = _table(_default_steps(submission, book), "Defaults tested")
