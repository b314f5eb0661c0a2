"""Whether a simple mapping of the PDs would mend them, judged on loans that the mapping never saw."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import expit

from validator.book.backtest import Backtest
from validator.book.book import Book
from validator.book.context import Context, development_book
from validator.common.arrays import FloatArray, IntArray, cells_of
from validator.common.catalogue import Measure, TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.errors import FitError, NotEvaluated
from validator.evaluation import measures
from validator.evaluation.folds import loan_book, validation_shuffle
from validator.evaluation.scoring import common_reference
from validator.record import Row
from validator.stats import calibration, pools, recalibration
from validator.stats.discrimination import ScoreTable, upper_tail
from validator.stats.multiplicity import holm
from validator.stats.recalibration import LogOddsMapping, PiecewiseMapping
from validator.suites.base import Check

Mapping = LogOddsMapping | PiecewiseMapping
_LABELS = {"submitted": "As submitted", "rescaling": "Rescaling", "platt": "Platt", "isotonic": "Isotonic"}
_EXACT_UP_TO, _FAILED_P = 100_000, 0.01
_MEASURES = (
    columns(
        mean_pd=("Mean PD", Unit.RATE),
        brier=("Brier", Unit.NUMBER),
        jeffreys_p=("Jeffreys p", Unit.P_VALUE),
        hosmer_lemeshow_p=("Hosmer-Lemeshow p", Unit.P_VALUE),
        spiegelhalter_p=("Spiegelhalter p", Unit.P_VALUE),
    )
    | measures.CAPITAL_COLUMNS
    | columns(  # the challengers' errors are against another reference
        capital_mae=("Capital MAE against observed rates", Unit.NUMBER),
        capital_mse=("Capital MSE against observed rates", Unit.NUMBER),
        capital_asymmetric=("Asymmetric cost against observed rates", Unit.NUMBER),
    )
)
METRICS = {
    **{
        f"recalibration.{method}.{key}": Measure(f"{measure.label}, {method}", measure.unit, "Cross-fitted")
        for method in _LABELS
        for key, measure in _MEASURES.items()
    },
    **metrics_from(
        "Saerens et al. (2002)", "recalibration", em_default_rate=("Default rate estimated by EM", Unit.RATE)
    ),
}
TABLES = {
    "recalibration.methods": TableSpec(
        "Before and after recalibration, out of sample",
        columns(name=("Name", Unit.TEXT), method=("Method", Unit.TEXT))
        | _MEASURES
        | columns(
            better_p=("Brier test p", Unit.P_VALUE),
            better_p_adjusted=("Adjusted Brier test p", Unit.P_VALUE),
            recommended=("Recommended", Unit.COUNT),
            intercept=("Intercept", Unit.NUMBER),
            slope=("Slope", Unit.NUMBER),
        ),
        "{method}",
    ),
    "recalibration.reliability": TableSpec(
        "Mean PD before and after, by pool of submitted PD",
        columns(loans=("Loans", Unit.COUNT), default_rate=("Default rate", Unit.RATE))
        | columns(**{name: (label, Unit.RATE) for name, label in _LABELS.items()}),
    ),
    "recalibration.mapping": TableSpec(
        "The recommended mapping, fitted on the whole sample",
        columns(
            method=("Method", Unit.TEXT),
            pd=("Submitted PD", Unit.RATE),
            recalibrated_pd=("Recalibrated PD", Unit.RATE),
        ),
    ),
}


@dataclass(frozen=True)
class _Cells:
    """What the mappings are fitted and judged on: the rows, or in a large book groups of them that share a fold,
    a grade and three decimals of log-odds. Millions of PDs then become thousands, and no fit can tell."""

    of_row: Any
    tested: Backtest
    pd: FloatArray
    floor: FloatArray
    grade: IntArray
    fold: IntArray

    @classmethod
    def of(cls, book: Book, fold: Any) -> Self:
        tested, floor = book.tested, book.floor(np.zeros(1))
        if len(tested) <= _EXACT_UP_TO:
            return cls(slice(None), tested, book.pd, floor, book.grade, fold)
        cell, cells = cells_of(fold, book.asset_class, book.grade, np.rint(book.odds * 1000))
        one = np.zeros(cells, np.int64)
        one[cell] = np.arange(len(cell))
        # As a distance from one of its own, so that rounding cannot move the mean of equal PDs past a pool's edge.
        sums = tested.by(cell, cells, book.pd - book.pd[one][cell])
        merged = Backtest(np.arange(cells), sums.loans, sums.defaults, sums.defaults).take(sums.loans > 0)
        pd = np.where(sums.loans > 0, book.pd[one] + sums.pd, expit(np.round(book.odds[one], 3)))
        return cls(cell, merged, pd, np.broadcast_to(floor, len(cell))[one], book.grade[one], fold[one])


def _rescaling(context: Context, whole: ScoreTable, output: Output) -> Callable[[ScoreTable], Mapping]:
    initial, choice = context.once(development_book), context.policy.recalibration.rescale_to
    declared = context.submission.declared.get("long_run_default_rate")
    prior = initial.tested.default_rate if initial and initial.backtest.has_both_classes else declared
    if prior is not None:
        with suppress(FitError):
            output.add(
                "recalibration",
                em_default_rate=recalibration.em_default_rate(whole, prior),
            )
    target = {
        "observed": "the observed default rate",
        "em": "the rate estimated by EM",
        "long_run": "the declared long-run rate",
    }
    output.notes.append(f"Rescaling moves the mean PD to {target.get(str(choice)) or f'{choice:.2%}'}.")

    def fit(table: ScoreTable) -> Mapping:
        if choice == "observed":
            return recalibration.rescaling(table, table.defaults.sum() / table.loans.sum())
        rate = prior if choice == "em" else declared if choice == "long_run" else choice
        if rate is None:
            raise FitError(
                "it needs a declared `long_run_default_rate`" + " or a development sample" * (choice == "em")
            )
        return recalibration.rescaling(
            table, recalibration.em_default_rate(table, rate) if choice == "em" else rate
        )

    return fit


def _improves_p(tested: Backtest, new: FloatArray, old: FloatArray) -> float:
    """One-sided paired test that the Brier score falls."""
    before, after, loans = old[tested.at], new[tested.at], tested.loans.sum()
    on_good = before**2 - after**2
    on_bad = on_good - 2 * (before - after)
    mean = (tested.defaults @ on_bad + tested.non_defaults @ on_good) / loans
    spread = (tested.defaults @ (on_bad - mean) ** 2 + tested.non_defaults @ (on_good - mean) ** 2) / loans
    return upper_tail(mean, float(np.sqrt(spread / loans)))


def _assess(context: Context, book: Book, cells: _Cells, pd: FloatArray) -> Row:
    tested, floored = cells.tested, np.maximum(pd, cells.floor)
    grades, total = tested.by(cells.grade, len(book.grade_names), floored), tested.total(floored)
    row = {
        "mean_pd": tested.mean(pd),
        "brier": calibration.brier_score(tested.unsorted_scores(pd)),
        "jeffreys_p": calibration.jeffreys_p_value(total.defaults, total.loans, total.pd)[0],
        "hosmer_lemeshow_p": calibration.hosmer_lemeshow(grades.defaults, grades.loans, grades.pd).p_value,
        "spiegelhalter_p": calibration.spiegelhalter(tested.unsorted_scores(floored)).p_value,
    }
    if not book.has_capital:
        return row
    reference = context.once(common_reference)
    return row | measures.capital_measures(book, book.pd if pd is cells.pd else pd[cells.of_row], reference)


def _recommend(book: Book, tested: Backtest, table: list[Row], results: dict[str, FloatArray]) -> str | None:
    """The simplest method that lowers the Brier score, unless a richer one clearly beats it.

    Failing that, the simplest that mends a failed Hosmer-Lemeshow test and is no worse on that score.
    """
    level, chosen = book.policy.recalibration.significance, None
    for row, adjusted in zip(table[1:], holm([row["better_p"] for row in table[1:]]), strict=True):
        row["better_p_adjusted"] = adjusted
        if adjusted < level and (
            chosen is None or _improves_p(tested, results[row["name"]], results[chosen]) < level
        ):
            chosen = row["name"]
    if chosen is None and table[0]["hosmer_lemeshow_p"] < _FAILED_P:
        # The Brier score hardly feels an error in a safe grade, which capital does.
        mending = (
            row for row in table[1:] if row["hosmer_lemeshow_p"] >= level and row["better_p"] < 1 - level
        )
        chosen = next((row["name"] for row in mending), None)
    for row in table[1:]:
        row["recommended"] = row["name"] == chosen
    return chosen


def _export(book: Book, name: str, mapping: Mapping) -> list[Row]:
    if isinstance(mapping, PiecewiseMapping):
        points = mapping.submitted
    elif len(points := np.unique(book.pd[book.tested.at])) > 100:
        odds = book.odds[book.tested.at]
        points = expit(np.linspace(odds.min(), odds.max(), 100))
    return rows(method=[name] * len(points), pd=points, recalibrated_pd=mapping(points))


def run(context: Context) -> Output:
    book, output, settings = context.once(loan_book), Output(), context.policy
    folds = settings.challenge.folds
    if book.contrasted.seen_defaults.sum() < settings.challenge.min_training_defaults:
        raise NotEvaluated(
            f"fewer than {settings.challenge.min_training_defaults} defaults to fit a mapping on"
        )
    cells = _Cells.of(book, context.once(validation_shuffle).turn % folds)
    tested, fold, whole = cells.tested, cells.fold, cells.tested.scores(cells.pd)
    training = [tested.where(fold != index).scores(cells.pd) for index in range(folds)]
    methods: dict[str, Callable[[ScoreTable], Mapping]] = {
        "rescaling": _rescaling(context, whole, output),
        "platt": recalibration.platt,
        "isotonic": partial(recalibration.isotonic, min_defaults=settings.capital.min_defaults),
    }
    results, mappings = {"submitted": cells.pd}, {}
    for name, fit in methods.items():
        try:
            fitted, mappings[name] = [fit(table) for table in training], fit(whole)
        except FitError as error:
            output.missing[f"recalibration.{name}"] = NotEvaluated(error)
            output.notes.append(f"{_LABELS[name]} could not be fitted: {error}.")
            continue
        results[name] = np.empty(len(fold))
        for index, mapping in enumerate(fitted):
            results[name][fold == index] = mapping(cells.pd[fold == index])
    table = []
    for name, pd in results.items():
        row = _assess(context, book, cells, pd)
        output.add(f"recalibration.{name}", **row)
        if name in mappings:
            row["better_p"] = _improves_p(tested, pd, cells.pd)
            row |= asdict(mapping) if isinstance(mapping := mappings[name], LogOddsMapping) else {}
        table.append({"name": name, "method": _LABELS[name]} | row)
    context.forget(common_reference)
    if chosen := _recommend(book, tested, table, results):
        output.tables["recalibration.mapping"] = _export(book, chosen, mappings[chosen])
    pool, size = pools.assign(cells.pd, book.pool_edges), len(book.pool_edges) + 1
    by_pool = {name: tested.by(pool, size, pd) for name, pd in results.items()}
    output.tables["recalibration.methods"] = table
    output.notes.append(
        "The mappings are learnt from other loans of this same sample, so the calibration tests after them pass "
        "almost by construction. The Brier score is the sterner evidence."
    )
    output.tables["recalibration.reliability"] = rows(
        loans=by_pool["submitted"].loans,
        default_rate=by_pool["submitted"].default_rate,
        **{name: groups.pd for name, groups in by_pool.items()},
    )
    return output


CHECK = Check("recalibration", "Recalibration", run, METRICS, TABLES)
