"""What a study fits, on which features and in which folds."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from validator.book.book import Book
from validator.book.context import Context
from validator.challengers.catalogue import LEARNERS
from validator.common.arrays import BoolArray, IntArray
from validator.common.formatting import counted, listed
from validator.common.vocabulary import Prepayment
from validator.errors import InputError, NotEvaluated, did_you_mean, fault, refusal
from validator.evaluation.folds import Shuffle, loan_book, shuffle
from validator.evaluation.leaks import outcome_features, separating_features
from validator.evaluation.macro import Macro
from validator.evaluation.models import LABELS, NAMES, ClassifierSpec, ModelSpec, SurvivalSpec, model_specs
from validator.evaluation.scoring import outcome_prepayment
from validator.policy.study_settings import StudySettings
from validator.record import Row
from validator.study.post_loan import RepaymentRecord

_LEAST_IN_A_FOLD = 5  # of each outcome; with fewer, a fold's AUC is little more than a coin toss


@dataclass(frozen=True)
class Fold:
    """One test fold of one repeat. All other rows train."""

    repeat: int
    index: int
    order: Shuffle
    folds: int

    @property
    def tests(self) -> BoolArray:
        return self.order.turn % self.folds == self.index

    @property
    def scored(self) -> IntArray:
        return np.flatnonzero(self.tests)

    def training(self, candidates: IntArray, limit: int) -> IntArray:
        return self.order.ordered(candidates[~self.tests[candidates]], limit)

    def inner_fold(self, rows: IntArray, folds: int) -> IntArray:
        """Folds within the training rows, again stratified and by obligor."""
        return np.unique(self.order.turn[rows], return_inverse=True)[1] % folds


@dataclass
class Design:
    book: Book
    features: list[str]
    models: list[ModelSpec]
    prepayment: Prepayment
    seed: int
    sensitive: list[str] = field(default_factory=list)  # the models that are also resampled and recalibrated
    refused: dict[str, str] = field(default_factory=dict)  # models asked for that the data cannot support
    leaks: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    record: RepaymentRecord | None = None

    @property
    def settings(self) -> StudySettings:
        return self.book.policy.study

    @property
    def row_limit(self) -> int:
        return self.book.policy.challenge.max_training_rows

    @property
    def horizons(self) -> tuple[float, ...]:
        return next((each.horizons for each in self.models if isinstance(each, SurvivalSpec)), ())

    @property
    def later_months(self) -> list[float]:
        """From which surviving loans are predicted again."""
        asked = self.horizons[:-1][:2] if self.settings.from_months is None else self.settings.from_months
        return [month for month in asked if month < max(self.horizons, default=0)]

    def folds_of(self, repeat: int) -> list[Fold]:
        seed = int(np.random.SeedSequence([self.seed, repeat]).generate_state(1)[0])
        order, folds = shuffle(self.book.sample, seed), self.settings.folds
        return [Fold(repeat, index, order, folds) for index in range(folds)]


def check_model_names(settings: StudySettings) -> None:
    if settings.models == []:
        message = f"A study needs one or more models. Known are {', '.join(NAMES)}."
        raise refusal("study_without_models", message, key="study.models")
    faults = []
    for key, kind, valid in (
        ("models", "model", NAMES),
        ("sensitivity_models", "classifier for `study.sensitivity_models` named", tuple(LEARNERS)),
    ):
        for name in getattr(settings, key) or []:
            if name not in valid:
                known = did_you_mean(name, valid) or f" Known are {', '.join(valid)}."
                message = f"There is no {kind} '{name}'.{known}"
                faults.append(fault("study_model_unknown", message, key=f"study.{key}"))
    if faults:
        raise InputError(*faults)


def _usable_book(context: Context) -> Book:
    sample = context.submission.sample
    if sample.features.shape[1] == 0:
        message = (
            f"{sample.file}: a study needs features for its models. Name them with `--features a,b` or "
            "under `features`."
        )
        raise refusal("study_without_features", message, file=sample.file, key="features")
    try:
        book = context.once(loan_book)
        book.require_both_classes()
    except NotEvaluated as reason:
        message = f"{sample.file}: models cannot be compared, because {reason}."
        raise refusal("study_without_outcomes", message, file=sample.file) from None
    return book


def _require_enough_outcomes(design: Design, folds: list[Fold]) -> None:
    tested, least = design.book.tested, design.book.policy.challenge.min_training_defaults
    defaults = np.array([tested.where(fold.tests).seen_defaults.sum() for fold in folds])
    others = np.array([len(tested.where(fold.tests)) for fold in folds]) - defaults
    file, loans = design.book.sample.file, counted(len(tested), "loan")
    start = f"{file}: {counted(defaults.sum(), 'default')} in {loans} are too few for {len(folds)} folds"
    if min(defaults.min(), others.min()) < _LEAST_IN_A_FOLD:
        message = (
            f"{start}: each needs {_LEAST_IN_A_FOLD} defaults and {_LEAST_IN_A_FOLD} non-defaults. "
            "Lower --folds, or give more loans."
        )
        raise refusal("study_folds_too_small", message, file=file, key="study.folds")
    if (fewest := defaults.sum() - defaults.max()) < least:
        message = (
            f"{start}: a training set would hold {fewest:.0f}, and the policy's `min_training_defaults` asks for "
            f"{least}. Give more loans, or lower that setting."
        )
        raise refusal("study_training_too_small", message, file=file, key="challenge.min_training_defaults")


def _screen_features(context: Context, design: Design, order: Shuffle) -> None:
    def kept() -> list[str]:
        return [name for name in design.features if name not in {leak["feature"] for leak in design.leaks}]

    design.leaks += outcome_features(context.submission)
    design.leaks += separating_features(design.book, order, kept())
    design.features = kept()
    if not design.features:
        message = (
            f"{design.book.sample.file}: every feature gives the outcome away "
            f"({listed(leak['feature'] for leak in design.leaks)}). Name features known when the loan was scored."
        )
        raise refusal("study_features_leak", message, file=design.book.sample.file, key="features")


def _choose_models(context: Context, design: Design) -> None:
    settings, book, macro = design.settings, design.book, Macro.of(context.submission)
    for model in model_specs(context, book, settings.models or list(NAMES), design.prepayment):
        if isinstance(model, SurvivalSpec) and settings.horizons:
            months = tuple(sorted({*map(float, settings.horizons), float(book.horizon)}))
            build: Callable[..., Any] = model.build
            model = replace(model, horizons=months, build=partial(build, horizons=months))
        # CRPH chooses among the lags. The others get the series too, so that it wins nothing by its inputs.
        design.models.append(replace(model, macro=model.macro or (macro and macro.unlagged())))
    entered = [model.name for model in design.models]
    design.refused = {
        name: "it needs `time` and `event` columns" for name in settings.models or [] if name not in entered
    }
    classifiers = [model.name for model in design.models if isinstance(model, ClassifierSpec)]
    design.sensitive = [name for name in settings.sensitivity_models if name in classifiers]
    if settings.sensitivity_models and classifiers and not design.sensitive:
        design.sensitive = classifiers[:1]
        design.notes.append(
            "None of the `sensitivity_models` is in the study, so resampling and recalibration are tried on "
            f"{LABELS[classifiers[0]]}."
        )


def plan_study(context: Context) -> Design:
    """Raises InputError if the submission cannot support a study."""
    book = _usable_book(context)
    features = list(book.sample.features.columns)
    design = Design(book, features, [], outcome_prepayment(context.submission), context.seed)
    for repeat in range(design.settings.repeats):
        _require_enough_outcomes(design, design.folds_of(repeat))
    _screen_features(context, design, design.folds_of(0)[0].order)
    _choose_models(context, design)
    design.record = RepaymentRecord.of(context.submission) if book.sample.has("id") else None
    if context.submission.macro is not None:
        design.notes.append(
            f"Every model also sees {listed(context.submission.macro)} at each loan's start; CRPH chooses their lag."
        )
    if context.submission.development:
        design.notes.append(
            "The development sample is not used: all folds are cut from the validation sample."
        )
    return design
