"""What is wrong with a submitted curve whatever became of the loans."""

from collections.abc import Callable

import numpy as np

from validator.book.book import Book
from validator.common.arrays import FloatArray
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import show
from validator.common.output import Output
from validator.common.vocabulary import Event
from validator.errors import NotEvaluated, NotGiven
from validator.portfolio import Curve
from validator.record import Row

_ARITHMETIC = 1e-6  # single precision leaves differences below this
_ROUNDING = 1e-4  # PDs are often stored to one basis point

METRICS = metrics_from(
    "Counted from the submission",
    "lifetime",
    curves=("Curves of performing loans", Unit.COUNT),
    out_of_range=("Curves outside 0 to 100%", Unit.COUNT),
    falling=("Curves that fall", Unit.COUNT),
    invalid_share=("Share of curves out of range or falling", Unit.SHARE),
    disagreeing=("Curves that disagree with the PD", Unit.COUNT),
    disagreeing_share=("Share of curves that disagree with the PD", Unit.SHARE),
    largest_disagreement=("Largest gap between curve and PD", Unit.RATE),
)
TABLES = {
    "lifetime.faults": TableSpec(
        "Faults in the submitted curves",
        columns(
            fault=("Fault", Unit.TEXT),
            loans=("Loans", Unit.COUNT),
            share=("Share", Unit.SHARE),
            worst=("Worst case", Unit.TEXT),
        ),
        "{fault}",
    )
}


def _point(curve: Curve, row: int, column: int) -> str:
    return f"{show(curve.cumulative[row, column], Unit.RATE)} at month {curve.months[column]}"


def _staying(book: Book, curve: Curve, notes: list[str]) -> float:
    """The least share of a curve's value that the PD may be, given that it may allow for prepayment."""
    sample = book.sample
    if curve.prepayment == "competing":
        return 1.0
    if not sample.has("time", "event"):
        notes.append("The curve assumes no prepayment, so only a curve below the PD counts as disagreeing.")
        return 0.0
    prepaid = (sample["event"] == Event.PREPAID) & (sample["time"] <= book.horizon)
    # Prepayment takes about half its own share off a PD. The square allows a loan four times the mean hazard.
    staying = float(1 - np.average(prepaid, weights=sample["count"])) ** 2
    if staying < 1:
        notes.append(
            f"The curve assumes no prepayment, so the PD may lie up to {show(1 - staying, Unit.SHARE)} below it."
        )
    return staying


def _gap_to_pd(book: Book, curve: Curve, notes: list[str]) -> FloatArray:
    """Zero within the tolerance. A curve without the PD's month need only pass on either side of the PD."""
    months, pd, staying = np.array(curve.months), book.sample["pd"], _staying(book, curve, notes)
    before, after = np.flatnonzero(months <= book.horizon), np.flatnonzero(months >= book.horizon)
    low = curve.cumulative[:, before[-1]] if len(before) else np.zeros(len(pd))
    high = curve.cumulative[:, after[0]] if len(after) else np.ones(len(pd))
    if book.horizon not in months:
        notes.append(
            f"The curve has no month {book.horizon:g}, so the PD is only checked against its neighbours."
        )
    allowed = np.maximum(book.policy.lifetime.pd_tolerance * pd, _ROUNDING)
    return np.select([pd > high + allowed, pd < low * staying - allowed], [pd - high, low - pd])


def find_faults(book: Book, output: Output) -> None:
    sample, curve = book.sample, book.sample.curve
    if curve is None:
        raise NotGiven("no `curve`")
    count, values = sample["count"] * ~sample.flag("in_default"), curve.cumulative
    if not count.any():
        raise NotEvaluated("every loan is already in default")
    outside, fall = np.maximum(values.max(axis=1) - 1, -values.min(axis=1)), np.zeros(len(sample))
    for column in range(1, len(curve.months)):
        fall = np.maximum(fall, values[:, column - 1] - values[:, column])
    gap = _gap_to_pd(book, curve, output.notes)
    nearest = int(np.argmin(np.abs(np.array(curve.months) - book.horizon)))

    def extreme(row: int) -> str:
        return _point(curve, row, int(np.argmax(np.abs(values[row] - 0.5))))

    def steepest(row: int) -> str:
        column = int(np.argmin(np.diff(values[row])))
        return f"{_point(curve, row, column)}, then {_point(curve, row, column + 1)}"

    def against_pd(row: int) -> str:
        return f"{_point(curve, row, nearest)} against a PD of {show(sample['pd'][row], Unit.RATE)}"

    def fault(name: str, size: FloatArray, describe: Callable[[int], str]) -> Row:
        faulty = (size > _ARITHMETIC) & (count > 0)
        row: Row = {"fault": name, "loans": count[faulty].sum(), "share": count[faulty].sum() / count.sum()}
        if faulty.any():
            worst = np.flatnonzero(faulty & (size == size[faulty].max()))
            loan, position = min(zip(book.loan_names(worst), worst, strict=True))
            row["worst"] = f"Loan {loan}: {describe(int(position))}"
        return row

    table = [
        fault("Outside 0 to 100%", outside, extreme),
        fault("Falls", fall, steepest),
        fault("Disagrees with the PD", gap, against_pd),
    ]
    output.tables["lifetime.faults"] = [row for row in table if row["loans"]]
    output.add(
        "lifetime",
        curves=count.sum(),
        out_of_range=table[0]["loans"],
        falling=table[1]["loans"],
        invalid_share=count[np.maximum(outside, fall) > _ARITHMETIC].sum() / count.sum(),
        disagreeing=table[2]["loans"],
        disagreeing_share=table[2]["share"],
        largest_disagreement=gap[count > 0].max(),
    )
    if table[0]["loans"] and sample.has("time", "event"):
        output.notes.append("Values outside 0 to 100% are moved to the nearer bound for the other measures.")
