"""The exposure at default: its conversion factor against drawings at default, and its arithmetic."""

import numpy as np

from validator.book import losses
from validator.book.book import Book
from validator.book.context import Context
from validator.book.losses import Realised
from validator.common.arrays import FloatArray, ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted
from validator.common.output import Output, rows
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.portfolio import Submission
from validator.suites.base import Check, Need

_INSTRUCTIONS, _DEFAULTS = "ECB validation reporting instructions", "Defaults with a realised CCF"
_ROUNDING, _BREAKS_LISTED = 0.005, 5
METRICS = {
    **metrics_from(
        f"{_INSTRUCTIONS}, 2.9.3.1",
        "ccf",
        **losses.t_test_measures("CCF", _DEFAULTS),
        realised_by_undrawn=("Realised CCF, weighted by the undrawn amount", Unit.SHARE),
    ),
    **metrics_from(f"{_INSTRUCTIONS}, 2.9.4.1 and Annex 3.2", "ccf", **losses.RANKING),
    **metrics_from(
        "Errors by estimate and size, carried over to the performing exposures", "ccf", **losses.BY_MONEY
    ),
    **metrics_from(
        f"{_INSTRUCTIONS}, 2.9.3.2",
        "ccf",
        direct_facilities=("Defaults with a direct EAD estimate", Unit.COUNT),
        direct_shortfall=("Drawn at default, against the direct estimate", Unit.CHANGE),
        direct_shortfall_se=("Standard error of that gap", Unit.SHARE),
        direct_p=("Direct EAD t-test p", Unit.P_VALUE),
    ),
    **metrics_from(
        "Drawn plus CCF x undrawn, against the bank's `ead`",
        "ccf",
        ead_reported=("EAD reported on the rows recomputed", Unit.MONEY),
        ead_recomputed=("EAD recomputed", Unit.MONEY),
        ead_gap=("Reported EAD against recomputed", Unit.CHANGE),
        ead_gross_gap=("Sum of EAD breaks, without netting", Unit.SHARE),
        ead_breaks=("Rows whose EAD differs by more than 0.5%", Unit.COUNT),
        ead_shortfall=("Change in capital plus expected loss at the recomputed EAD", Unit.CHANGE),
    ),
}
TABLES = {
    "ccf.grades": TableSpec(
        "CCF back-test by estimate", columns(**losses.class_columns("CCF", _DEFAULTS)), "CCF estimate {grade}"
    ),
    "ccf.sizes": TableSpec(
        "CCF by estimate and undrawn amount, weighted by that amount", columns(**losses.SIZE_COLUMNS)
    ),
    "ccf.breaks": TableSpec(
        "Largest EAD breaks",
        columns(
            loan=("Loan", Unit.TEXT), reported=("Reported", Unit.MONEY), recomputed=("Recomputed", Unit.MONEY)
        ),
        "Loan {loan}",
    ),
}


def _per_unit_of_ead(book: Book) -> FloatArray:
    """What each held exposure requires for a unit of EAD, even if its reported EAD is nil."""
    capital = book.capital_step_by_step()
    unit = capital.k * book.exposures.factor + capital.pd * capital.lgd
    return np.where(
        book.exposures.ead > 0,
        np.nan_to_num(ratio(book.requirement, book.exposures.ead)),
        unit * book.held_performing,
    )


def _share_of_ead(book: Book, share: float) -> FloatArray:
    return np.nan_to_num(share) * book.exposures.ead * book.held_performing


def _price(book: Book, seen: Realised, workout_ead: float, output: Output) -> None:
    held = book.held_sample
    if not (book.has_capital and book.requirement.any()):
        raise NotGiven("no capital to price the CCF in")
    if held.has("undrawn"):
        undrawn, total = np.nan_to_num(held["undrawn"]), book.requirement.sum()
        estimate = (
            np.nan_to_num(held["ccf"]) if held.has("ccf") else np.full(len(held), seen.estimated.mean())
        )
        money = _per_unit_of_ead(book) * undrawn * book.exposures.own_lgd
        if not money.any():
            raise NotApplicable("no performing exposure has an undrawn amount with the bank's own CCF")
        found = losses.gap_by_money(seen, estimate, undrawn / held["count"], money)
        output.exposures["ccf_gap"] = undrawn * book.exposures.own_lgd * found.gap
    elif workout_ead > 0 and not np.isnan(seen.size).any():
        output.notes.append(
            "The sample gives no `undrawn`, so the book is taken to be as fully drawn as the defaults were."
        )
        money, total = seen.size, workout_ead
        found = losses.gap_by_money(seen, seen.estimated, seen.size, money)
        output.exposures["ccf_gap"] = _share_of_ead(book, float(money @ found.gap / total))
    else:
        raise NotEvaluated(
            "pricing the CCF needs `undrawn` in the sample, or `undrawn` and `ead` in the workouts"
        )
    output.add(
        "ccf",
        shortfall=money @ found.gap / total,
        shortfall_se=found.standard_error / total,
        weighted_p=found.p_value,
    )
    output.tables["ccf.sizes"] = found.table


def _backtest(context: Context, output: Output) -> None:
    workouts = context.submission.tables.get("workouts")
    if workouts is None or "realised_ccf" not in workouts:
        raise NotGiven("no `workouts` with `ccf` and `realised_ccf`")
    if "ccf" not in workouts:
        raise NotEvaluated("the workouts give `realised_ccf`, but no `ccf` to set it against")
    frame = losses.one_row_a_default(workouts)
    seen = Realised.of(frame, "ccf", "realised_ccf", "undrawn")
    if len(seen) < 2:
        raise NotEvaluated("fewer than two defaults have an estimated and a realised CCF")
    if len(seen) < len(frame):
        output.notes.append(
            f"Not in the CCF back-test: {counted(len(frame) - len(seen), 'default')} with no estimated "
            "or no realised CCF."
        )
    initial, undrawn = context.submission.declared.get("initial_ccf_gauc"), np.nan_to_num(seen.size)
    output.add(
        "ccf",
        **seen.t_test(),
        **seen.ranking(initial),
        realised_by_undrawn=ratio(undrawn @ seen.realised, undrawn.sum()),
    )
    output.tables["ccf.grades"] = losses.with_holm(seen.by_class())
    output.missing["ccf.gauc"] = NotApplicable("all estimates are in one class")
    if initial is None:
        output.missing |= dict.fromkeys(
            ["ccf.gauc_p", "ccf.gauc_drop"], NotGiven("no declared `initial_ccf_gauc`")
        )
    tested = frame.dropna(subset=["ccf", "realised_ccf"])
    _price(context.book, seen, tested["ead"].sum() if "ead" in tested else 0, output)


def _direct_estimates(context: Context, output: Output) -> None:
    workouts = context.submission.tables.get("workouts")
    if workouts is None or not {"ead", "realised_ead"} <= set(workouts):
        raise NotGiven("no `workouts` with `ead` and `realised_ead`")
    frame = losses.one_row_a_default(workouts)
    direct = frame[frame["realised_ccf"].isna()] if {"ccf", "realised_ccf"} <= set(frame) else frame
    seen = Realised.of(direct, "ead", "realised_ead", "ead")
    if len(seen) < 2:
        raise NotApplicable("fewer than two defaults have a direct EAD estimate")
    row, total = seen.row(""), frame["ead"].sum()  # as a share of all the defaults' EAD, direct or not
    output.add(
        "ccf",
        direct_facilities=len(seen),
        direct_shortfall=ratio(len(seen) * row["gap"], total),
        direct_shortfall_se=ratio(len(seen) * row["standard_error"], total),
        direct_p=row["t_test_p"],
    )
    if context.book.has_capital:
        output.exposures["direct_gap"] = _share_of_ead(context.book, output.metrics["ccf.direct_shortfall"])


def _gives_ead_twice(submission: Submission) -> bool:
    return submission.sample.has("drawn", "undrawn", "ccf") and "ead" in {
        *submission.columns,
        *submission.constants,
    }


def _reconcile(context: Context, output: Output) -> None:
    if not _gives_ead_twice(context.submission):
        raise NotGiven("no `drawn`, `undrawn` and `ccf` beside the `ead`")
    book, held = context.book, context.book.held_sample
    undrawn = np.nan_to_num(held["undrawn"])
    recomputed = held["drawn"] + np.where(undrawn > 0, held["ccf"] * undrawn, 0)
    known = ~np.isnan(recomputed)
    if not known.all():
        output.notes.append(
            f"The EAD of {counted(np.sum(~known), 'row')} with no drawn amount or CCF is not recomputed."
        )
    lacking = np.where(known, recomputed - held["ead"], 0)
    broken, total = (
        np.flatnonzero(np.abs(lacking) > np.maximum(_ROUNDING * np.nan_to_num(recomputed), 0.5)),
        np.nansum(recomputed),
    )
    output.add(
        "ccf",
        ead_reported=held["ead"][known].sum(),
        ead_recomputed=total,
        ead_gap=ratio(-lacking.sum(), total),
        ead_gross_gap=ratio(np.abs(lacking).sum(), total),
        ead_breaks=len(broken),
        ead_shortfall=ratio(_per_unit_of_ead(book)[broken] @ lacking[broken], book.requirement.sum())
        if book.has_capital
        else None,
    )
    output.exposures["ead_gap"] = np.zeros(len(lacking))
    output.exposures["ead_gap"][broken] = lacking[broken]
    largest = broken[np.argsort(-np.abs(lacking[broken]), kind="stable")[:_BREAKS_LISTED]]
    output.tables["ccf.breaks"] = rows(
        loan=book.loan_names(np.arange(len(book.sample))[book.held][largest]),
        reported=held["ead"][largest],
        recomputed=recomputed[largest],
    )


def run(context: Context) -> Output:
    output = Output()
    for part, ids in ((_backtest, "ccf."), (_direct_estimates, "ccf.direct"), (_reconcile, "ccf.ead")):
        try:
            part(context, output)
        except NotEvaluated as reason:
            output.missing[ids] = reason
    if not output.metrics:
        raise output.missing["ccf."]
    return output


def _has_evidence(submission: Submission) -> bool:
    workouts = submission.tables.get("workouts")
    return _gives_ead_twice(submission) or (
        workouts is not None and bool({"realised_ccf", "realised_ead"} & set(workouts))
    )


CHECK = Check(
    "ccf",
    "Exposure at default",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`workouts` with `realised_ccf`, or `drawn`, `undrawn` and `ccf`",
            _has_evidence,
            "the tests of the EAD",
        ),
    ),
)
