"""The bank's reported figures against the ones recomputed from its data."""

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.common.arrays import BoolArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, money
from validator.common.output import Output, rows
from validator.errors import NotEvaluated, NotGiven
from validator.portfolio import OUTSIDE_WINDOWS, Submission
from validator.suites.base import Check, Need, has

_BREAKS_LISTED = 5
_ROUNDING = 0.005
_WITHIN_A_BAND = 0.25  # a convention; published bands lie up to a fifth from the formula at their means
_OVER_ALL_BANDS = 0.06  # likewise: K is concave in the PD, so the bands' errors lean one way
METRICS = metrics_from(
    "The bank's `rwa` column against the recomputation",
    "reconciliation",
    reported_rwa=("RWA that the bank reported", Unit.MONEY),
    recomputed_rwa=("Recomputed RWA, at the bank's own where an input leaves a range", Unit.MONEY),
    rwa_gap=("Reported RWA against recomputed", Unit.CHANGE),
    gross_gap=("Sum of RWA breaks, without netting", Unit.SHARE),
    breaks=("Rows that differ by more than 0.5%, or bands by 25%", Unit.COUNT),
)
TABLES = {
    "reconciliation.breaks": TableSpec(
        "Largest RWA breaks",
        columns(
            loan=("Loan", Unit.TEXT),
            reported=("Reported", Unit.MONEY),
            recomputed=("Recomputed", Unit.MONEY),
            difference=("Difference", Unit.MONEY),
        ),
        "Loan {loan}",
    ),
    "reconciliation.declared": TableSpec(
        "Declared totals",
        columns(
            item=("Total", Unit.TEXT),
            declared=("Declared", Unit.COUNT),
            found=("In the data", Unit.COUNT),
            gap=("Declared against found", Unit.CHANGE),
            absolute_gap=("Size of the gap", Unit.SHARE),
        ),
        "{item}",
    ),
}


def _totals(submission: Submission) -> dict[str, float]:
    return {
        name: value
        for name, value in submission.declared.items()
        if name in ("loans", "defaults", "ead", "rwa")
    }


def _on_own_inputs(book: Book) -> bool:
    return book.has_capital and book.sample.has("ead", "lgd", "asset_class")


def _found(book: Book, declared: dict[str, float]) -> dict[str, tuple[str, list[float]]]:
    """A count may fairly mean the latest window, all windows or the back-test, so each is offered."""
    sample, tested = book.sample, book.backtest
    count, windowed = sample["count"], sample["window"] != OUTSIDE_WINDOWS
    defaults = [np.nansum(sample["default"][part]) for part in (book.held, windowed)]
    found = {
        "loans": ("Loans", [count[book.held].sum(), count[windowed].sum(), tested.loans.sum()]),
        "defaults": ("Defaults", [*defaults, tested.seen_defaults.sum()]),
    }
    if sample.has("ead"):
        found["ead"] = ("EAD", [sample["ead"][book.held].sum()])
        if _on_own_inputs(book):
            least, most = book.rwa_range
            found["rwa"] = ("RWA", [np.clip(declared.get("rwa", 0), least.sum(), most.sum())])
    return found


def _are_bands(book: Book) -> bool:
    return bool((book.sample["count"][book.held] > 1).any())


def _defaulted_bands(book: Book, output: Output) -> BoolArray:
    """Those whose RWA cannot be recomputed, for want of the best estimate of their loss."""
    sample, left_out = book.sample, ~book.held_performing
    if sample.has("elbe"):
        left_out &= np.isnan(sample["elbe"][book.held])
    if amount := np.nansum(sample["rwa"][book.held][left_out]):
        output.notes.append(
            f"Not reconciled, as no `elbe` was given: reported RWA of {money(amount)} on exposures in default."
        )
    return left_out


def _row_by_row(book: Book, output: Output) -> None:
    reported = np.nan_to_num(book.sample["rwa"][book.held])
    recomputed = np.clip(reported, *book.rwa_range)  # what we could not know is no break of the bank's
    are_bands = _are_bands(book)
    if are_bands:
        reported = np.where(_defaulted_bands(book, output), 0, reported)
        output.notes.append(
            "Rows are bands, and the RWA at a band's mean PD and LGD is not the sum of its loans' RWA. So a band "
            f"is a break only if it differs by more than {_WITHIN_A_BAND:.0%}, and the others only if their total "
            f"differs by more than {_OVER_ALL_BANDS:.0%}."
        )
    difference = reported - recomputed
    rounding = 0.5 if np.all(reported % 1 == 0) else 0.5 / book.currency.unit  # to whole amounts, or to ones
    is_break = np.abs(difference) > np.maximum(
        (_WITHIN_A_BAND if are_bands else _ROUNDING) * recomputed, rounding
    )
    broken, netted = np.flatnonzero(is_break), are_bands & ~is_break
    net = abs(difference[netted].sum())
    net *= net > _OVER_ALL_BANDS * recomputed[netted].sum()
    if not np.isclose(recomputed.sum(), book.capital.rwa.sum()):
        output.notes.append(
            "Where an input leaves a range of RWA, a loan is set against the nearest value in it."
        )
    output.add(
        "reconciliation",
        reported_rwa=reported.sum(),
        recomputed_rwa=recomputed.sum(),
        rwa_gap=ratio(difference.sum(), recomputed.sum()),
        gross_gap=ratio(np.abs(difference[~netted]).sum() + net, recomputed.sum()),
        breaks=len(broken),
    )
    largest = broken[np.argsort(-np.abs(difference[broken]))[:_BREAKS_LISTED]]
    output.tables["reconciliation.breaks"] = rows(
        loan=book.loan_names(np.arange(len(book.sample))[book.held][largest]),
        reported=reported[largest],
        recomputed=recomputed[largest],
        difference=difference[largest],
    )


def run(context: Context) -> Output:
    book, output = context.book, Output()
    if not book.sample.has("rwa"):
        output.missing["reconciliation."] = NotGiven("no `rwa` column")
    elif _on_own_inputs(book):
        _row_by_row(book, output)
        if blank := np.isnan(book.sample["rwa"][book.held]).sum():
            output.notes.append(f"A blank RWA, on {counted(blank, 'row')}, counts as none reported.")
    else:
        output.missing["reconciliation."] = NotEvaluated(
            "reconciling RWA needs the bank's own EAD, LGD and asset class"
        )
    output.missing["reconciliation.declared"] = NotGiven("no `declared` total that the data can confirm")
    found, table = (
        _found(book, _totals(context.submission)),
        output.tables.setdefault("reconciliation.declared", []),
    )
    for name, declared in _totals(context.submission).items():
        if name not in found:
            output.notes.append(
                f"The declared {name.upper()} cannot be confirmed without the bank's capital inputs."
            )
            continue
        label, readings = found[name]
        nearest = readings[int(np.argmin(np.abs(np.array(readings) - declared)))]
        gap = declared / max(nearest, 1) - 1
        table.append(
            {"item": label, "declared": declared, "found": nearest, "gap": gap, "absolute_gap": abs(gap)}
        )
    if book.inputs.assumed.keys() - ({"elbe"} if _are_bands(book) else set()):
        output.notes.append(
            "The recomputation rests on assumed inputs, which may explain a difference in RWA."
        )
    return output


CHECK = Check(
    "reconciliation",
    "Reconciliation with the bank's figures",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`rwa` column or `declared` totals",
            lambda s: s.sample.has("rwa") or bool(_totals(s)),
            "reconciliation",
        ),
        Need(
            "`rwa` column",
            has("rwa"),
            "whether the bank's own RWA are right",
            essential=False,
            on_page_one=True,
        ),
        Need(
            "`declared` totals",
            lambda s: bool(_totals(s)),
            "whether the sample is the whole book",
            False,
            True,
        ),
    ),
)
