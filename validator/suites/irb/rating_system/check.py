"""The ECB's tests of a rating system: ranking on grades, concentration, overrides and migration."""

import numpy as np

from validator.book.book import Book
from validator.book.context import Context, development_book
from validator.book.grades import grade_order, grades_on_scale_of
from validator.common.arrays import ratio
from validator.common.catalogue import TableSpec, Unit, columns, metrics_from
from validator.common.output import Output, rows
from validator.common.vocabulary import RETAIL_CLASSES
from validator.errors import NotGiven
from validator.stats import discrimination, rating_system
from validator.suites.base import Check, Need, has
from validator.suites.irb.rating_system import migration

_INSTRUCTIONS = "ECB validation reporting instructions"
METRICS = {
    **metrics_from(
        f"{_INSTRUCTIONS}, 2.5.4.1",
        "rating_system",
        auc=("AUC on grades", Unit.SCORE),
        auc_se=("Standard error of the AUC on grades", Unit.SCORE),
        initial_auc=("AUC at the initial validation", Unit.SCORE),
        auc_drop=("Fall in AUC since then", Unit.SCORE),
        auc_p=("p against the initial AUC", Unit.P_VALUE),
    ),
    **metrics_from(
        f"{_INSTRUCTIONS}, 2.5.5.3",
        "rating_system",
        herfindahl=("Herfindahl index, by count", Unit.SCORE),
        herfindahl_by_exposure=("Herfindahl index, by exposure", Unit.SCORE),
        cv=("Coefficient of variation", Unit.SCORE),
        initial_cv=("Initial coefficient of variation", Unit.SCORE),
        concentration_p=("p of a rise in concentration", Unit.P_VALUE),
        concentration_smallest_p=("Smallest p that this test could give", Unit.P_VALUE),
        largest_grade_share=("Share of the largest grade", Unit.SHARE),
    ),
    **metrics_from(f"{_INSTRUCTIONS}, 2.5.2.2", "rating_system", override_rate=("Override rate", Unit.SHARE)),
    **metrics_from(
        "Counted from the submission",
        "rating_system",
        grades=("Non-default grades", Unit.COUNT),
        non_retail_share=("Share of non-retail obligors", Unit.SHARE),
        indistinct_pairs=("Grade pairs not distinct at 5%", Unit.COUNT),
        indistinct_share=("Share of neighbouring grades not shown to differ", Unit.SHARE),
    ),
    **migration.METRICS,
}
TABLES = {
    "rating_system.grades": TableSpec(
        "Spread over the grades in the latest window",
        columns(
            grade=("Grade", Unit.TEXT),
            loans=("Obligors", Unit.COUNT),
            share=("Share", Unit.SHARE),
            exposure_share=("Share of exposure", Unit.SHARE),
            initial_share=("Share in development", Unit.SHARE),
            override_rate=("Override rate", Unit.SHARE),
        ),
        "Grade {grade}",
    ),
    **migration.TABLES,
}


def _ranking(context: Context, initial: Book | None, output: Output) -> None:
    book, declared = context.book, context.submission.declared
    scores = book.recent.scores(book.grade)
    if book.recent is not book.tested:
        output.notes.append(f"The AUC on grades is that of {book.span(book.recent)}.")
    auc, error = discrimination.auc(scores), discrimination.auc_standard_error(scores)
    output.add("rating_system", auc=auc, auc_se=error)
    initial_auc, source = declared.get("initial_auc"), "the declared `initial_auc`"
    if initial_auc is None and initial and initial.backtest.has_both_classes:
        grade = grades_on_scale_of(book, initial.sample)
        graded = initial.backtest.where(grade < len(book.grade_names))
        initial_auc, source = discrimination.auc(graded.scores(grade)), "the development sample"
    if initial_auc is None:
        output.missing["rating_system.auc_"] = NotGiven("no declared `initial_auc` or development sample")
        return
    p_value = discrimination.upper_tail(initial_auc - auc, error)
    output.add("rating_system", initial_auc=initial_auc, auc_drop=initial_auc - auc, auc_p=p_value)
    output.notes.append(f"The initial AUC is taken from {source}, and treated as a constant.")


def _concentration(context: Context, initial: Book | None, output: Output) -> None:
    book, sample = context.book, context.book.sample
    names, starting = book.grade_names, book.starting_rows
    latest = starting[sample["window"][starting] == len(sample.windows) - 1]
    loans = np.bincount(book.grade[latest], sample["count"][latest], len(names))
    exposure, before, overrides = np.full((3, len(names)), np.nan)
    if sample.has("ead"):
        exposure = np.bincount(
            book.grade[book.held], sample["ead"][book.held] * book.held_performing, len(names)
        )
    if initial:
        grade = grades_on_scale_of(book, initial.sample)[initial.starting_rows]
        before = np.bincount(grade, initial.sample["count"][initial.starting_rows], len(names) + 1)[:-1]
    if sample.has("overridden"):
        overrides = np.bincount(book.grade[latest], sample["overridden"][latest], len(names))
    spread = rating_system.concentration(loans)
    initial_cv = context.submission.declared.get(
        "initial_cv", rating_system.concentration(before).coefficient_of_variation
    )
    output.add(
        "rating_system",
        herfindahl=spread.herfindahl,
        herfindahl_by_exposure=rating_system.concentration(exposure).herfindahl,
        cv=spread.coefficient_of_variation,
        largest_grade_share=ratio(loans.max(), loans.sum()),
        override_rate=ratio(overrides.sum(), loans.sum()),
    )
    output.tables["rating_system.grades"] = rows(
        grade=names,
        loans=loans,
        share=ratio(loans, loans.sum()),
        exposure_share=ratio(exposure, exposure.sum()),
        initial_share=ratio(before, before.sum()),
        override_rate=ratio(overrides, loans),
    )
    output.missing["rating_system.override_rate"] = NotGiven("no `overridden` column")
    output.missing["rating_system.concentration"] = NotGiven("no declared `initial_cv` or development sample")
    if np.isnan(initial_cv) or len(names) < 2:
        return
    smallest = rating_system.smallest_concentration_p_value(initial_cv, len(names))
    p_value = rating_system.concentration_p_value(spread.coefficient_of_variation, initial_cv, len(names))
    output.add(
        "rating_system", initial_cv=initial_cv, concentration_p=p_value, concentration_smallest_p=smallest
    )
    if smallest >= 0.05:
        output.notes.append(
            f"On this scale the concentration test cannot give a p-value under {smallest:.3f}, however "
            "concentrated the book becomes. Its result is no evidence of a pass."
        )


def _scale(book: Book, output: Output) -> None:
    names, sample = book.grade_names, book.sample
    pairs = grade_order(names, book.tested.by(book.grade, len(names), book.floored_pd))
    alike = sum(pair["differ_p"] >= 0.05 for pair in pairs)
    output.add(
        "rating_system", grades=len(names), indistinct_pairs=alike, indistinct_share=ratio(alike, len(pairs))
    )
    if sample.has("asset_class"):
        retail = sample.loans["asset_class"].isin(RETAIL_CLASSES).to_numpy()
        output.add("rating_system", non_retail_share=book.tested.mean(~retail))


def run(context: Context) -> Output:
    book, output = context.book, Output()
    initial = context.once(development_book)
    if initial and not initial.sample.has("grade" if book.sample.has("grade") else "pd"):
        initial = None
    _ranking(context, initial, output)
    if book.sample.has("grade"):
        _concentration(context, initial, output)
        _scale(book, output)
    else:
        output.missing["rating_system."] = NotGiven("no `grade` column")
        output.notes.append(
            "Pools of PD stand in for grades, so concentration and the scale are not assessed."
        )
        if book.sample.has("overridden"):
            overridden, count = (
                book.sample[role][book.starting_rows].sum() for role in ("overridden", "count")
            )
            output.add("rating_system", override_rate=overridden / count)
    migration.add_migration(book, output)
    return output


CHECK = Check(
    "rating_system",
    "The rating system",
    run,
    METRICS,
    TABLES,
    needs=(
        Need(
            "`grade` column",
            lambda s: any(map(s.sample.has, ("grade", "end_pd", "overridden"))),
            "the rating scale and its concentration",
        ),
        Need("`end_grade` column", migration.can_migrate, "rating migration", essential=False),
        Need("`overridden` column", has("overridden"), "the override rate", essential=False),
    ),
)
