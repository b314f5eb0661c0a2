"""The ECB's back-tests of LGD, ELBE and LGD in-default, and what realised losses mean for capital."""

import numpy as np
import pandas as pd

from validator.book import losses
from validator.book.book import Book
from validator.book.context import Context
from validator.book.losses import Realised
from validator.common.arrays import ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.formatting import counted, show
from validator.common.output import Output
from validator.errors import NotApplicable, NotEvaluated, NotGiven
from validator.portfolio import Submission
from validator.record import Row
from validator.stats.irb import total_requirement
from validator.stats.losses import failing_loss
from validator.stats.probability import convert_horizon
from validator.suites.base import Check, Need
from validator.suites.irb.lgd.workouts import workouts_of

_INSTRUCTIONS, _CLOSED = "ECB validation reporting instructions", "Closed defaults"
_OPEN_WORTH_SAYING = 0.05
METRICS = {
    **metrics_from(f"{_INSTRUCTIONS}, 2.6.2.1", "lgd", **losses.t_test_measures("LGD", _CLOSED)),
    **metrics_from(f"{_INSTRUCTIONS}, 2.6.3.1 and Annex 3.2", "lgd", **losses.RANKING),
    **metrics_from(
        "Errors by estimate and size, carried over to the performing exposures", "lgd", **losses.BY_MONEY
    ),
    **metrics_from(
        "Counted from the workouts",
        "lgd",
        open=("Open workouts", Unit.COUNT),
        open_share=("Share of workouts still open", Unit.SHARE),
        open_break_even=("Loss on the open ones that would use up the estimate", Unit.SHARE),
        open_failing_loss=("Loss on the open ones that would fail the t-test at 5%", Unit.SHARE),
        negative=("Realised LGDs below zero", Unit.COUNT),
    ),
}


def _by_age(title: str, name: str) -> TableSpec:
    own = columns(age=("Years in default", Unit.NUMBER), absolute_gap=("Size of the gap", Unit.SHARE))
    return TableSpec(
        title, own | columns(**losses.class_columns(name, _CLOSED)), "Age {age}, estimate {grade}"
    )


TABLES = {
    "lgd.grades": TableSpec(
        "LGD back-test by estimate", columns(**losses.class_columns("LGD", _CLOSED)), "LGD estimate {grade}"
    ),
    "lgd.sizes": TableSpec(
        "LGD by estimate and size of exposure, weighted by EAD", columns(**losses.SIZE_COLUMNS)
    ),
    "lgd.elbe": _by_age("ELBE back-test, two-sided", "ELBE"),
    "lgd.in_default": _by_age("LGD in-default back-test", "LGD in-default"),
}


def _open_workouts(frame: pd.DataFrame, closed: Realised, output: Output) -> None:
    """Closed workouts are the quick ones, which tend to lose least."""
    still_open = frame["lgd"][frame["realised_lgd"].isna()].fillna(closed.estimated.mean()).to_numpy()
    share = len(still_open) / (len(still_open) + len(closed))
    output.add("lgd", open=len(still_open), open_share=share)
    if len(still_open) == 0:
        return
    failing = failing_loss(closed.error, still_open, 0.05)
    output.add(
        "lgd",
        open_break_even=(still_open.sum() - closed.error.sum()) / len(still_open),
        open_failing_loss=failing,
    )
    if share >= _OPEN_WORTH_SAYING and output.metrics["lgd.t_test_p"] >= 0.05:
        output.caveats.append(
            f"{show(share, Unit.SHARE)} of workouts are still open. The LGD would fail its test if they lose "
            f"{show(failing, Unit.SHARE)} on average."
        )


def _price(book: Book, closed: Realised, output: Output) -> None:
    if not (book.has_capital and book.sample.has("lgd")):
        output.caveats.append(
            "The shortfall leaves out the LGD's errors: pricing them needs the sample's own `lgd`."
        )
        raise NotGiven("no capital on the bank's own LGDs")
    exposures, held = book.exposures, book.held_sample
    money = np.nan_to_num(ratio(book.requirement, exposures.lgd)) * exposures.own_lgd
    if not money.any():
        raise NotApplicable("no performing exposure has an LGD that the bank estimates")
    size = held["ead"] / held["count"] if held.has("ead") else np.ones(len(held))
    found = losses.gap_by_money(closed, held["lgd"], size, money)
    needed = np.where(
        exposures.own_lgd, np.maximum(held["lgd"] + found.gap, exposures.lgd_floor), exposures.lgd
    )
    capital = exposures.with_lgd(needed).price(convert_horizon(book.pd[book.held], book.horizon, 12))
    total = book.requirement.sum()
    change = total_requirement(capital, book.held_performing) / total - 1
    output.add("lgd", shortfall=change, shortfall_se=found.standard_error / total, weighted_p=found.p_value)
    output.exposures["lgd_gap"] = np.where(exposures.own_lgd, held["lgd"] + found.gap - exposures.lgd, 0)
    output.tables["lgd.sizes"] = found.table


def _performing_estimate(context: Context, workouts: pd.DataFrame, output: Output) -> None:
    if "lgd" not in workouts:
        raise NotEvaluated("the workouts give no `lgd`, the estimate from before the default")
    frame = losses.one_row_a_default(workouts)
    later = workouts.drop(index=frame.index)
    if len(later := later[~later["id"].isin(frame["id"])] if "id" in later else later):
        rows = f"{counted(len(later), 'workout row')} with an `age` above 0 and no row at 0 under its `id`"
        if len(frame) < 2:
            raise NotEvaluated(f"the LGD is tested at the default, and there are only {rows}")
        output.caveats.append(f"Not in the LGD back-test: {rows}.")
    closed = Realised.of(frame, "lgd", "realised_lgd", "ead")
    if unestimated := (int(frame["realised_lgd"].count()) - len(closed)):
        output.caveats.append(
            f"Not in the LGD back-test, for want of an estimate: {counted(unestimated, 'closed workout')}."
        )
    if len(closed) < 2:
        raise NotEvaluated("fewer than two defaults have an estimated and a realised LGD")
    initial = context.submission.declared.get("initial_lgd_gauc")
    output.add("lgd", **closed.t_test(), **closed.ranking(initial), negative=np.sum(closed.realised < 0))
    output.tables["lgd.grades"] = losses.with_holm(closed.by_class())
    output.missing["lgd.gauc"] = NotApplicable("all estimates are in one class")
    if initial is None:
        output.missing |= dict.fromkeys(
            ["lgd.gauc_p", "lgd.gauc_drop"], NotGiven("no declared `initial_lgd_gauc`")
        )
    _open_workouts(frame, closed, output)
    if outside := int(np.sum((closed.realised < 0) | (closed.realised > 1))):
        output.notes.append(f"{counted(outside, 'realised LGD')} outside 0 to 100% are kept as they are.")
    _price(context.book, closed, output)


def _defaulted_estimate(workouts: pd.DataFrame, role: str, two_sided: bool) -> list[Row]:
    table: list[Row] = []
    for age, rows in workouts.groupby(
        workouts["age"].fillna(0) if "age" in workouts else np.zeros(len(workouts))
    ):
        if len(seen := Realised.of(rows, role, "realised_lgd", "ead")):
            classes = seen.by_class(two_sided)
            table += [
                {"age": age} | row for row in [seen.row("All", two_sided), *classes * (len(classes) > 1)]
            ]
    return [row | {"absolute_gap": abs(row["gap"])} for row in losses.with_holm(table)]


def run(context: Context) -> Output:
    output = Output()
    workouts = workouts_of(context.submission, output.notes)
    for role, table in (("elbe", "lgd.elbe"), ("lgd_in_default", "lgd.in_default")):
        if role in workouts:
            output.tables[table] = _defaulted_estimate(workouts, role, two_sided=role == "elbe")
        output.missing[table] = NotGiven(f"no closed workouts with `{role}`")
    try:
        _performing_estimate(context, workouts, output)
    except NotEvaluated as reason:
        if not (output.metrics or any(output.tables.values())):
            raise
        output.missing["lgd."] = reason
    return output


def _has_losses(submission: Submission) -> bool:
    workouts = submission.tables.get("workouts")
    return submission.sample.has("realised_lgd") or (workouts is not None and "realised_lgd" in workouts)


CHECK = Check(
    "lgd",
    "Loss given default",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`workouts` table or `realised_lgd` column",
            _has_losses,
            "the LGD back-test",
            on_page_one=True,
        ),
    ),
)
