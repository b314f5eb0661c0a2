"""Fits every model in every fold, and hands out the predictions."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from time import monotonic

import numpy as np

from validator.book.context import Context
from validator.common.arrays import FloatArray
from validator.common.formatting import counted
from validator.engine.cores import as_finished, checkpoint, cores_allowed
from validator.engine.job import tell
from validator.engine.workers import in_processes
from validator.evaluation.models import ClassifierSpec, SurvivalSpec
from validator.events import Progress, StepBegun
from validator.record import Row
from validator.study.design import Design, Fold, plan_study
from validator.study.event_models import EVENTS, windows
from validator.study.fitting import PLAIN, Fit, fit_in_fold
from validator.study.profit_models import PROFIT, forecasts_profit
from validator.study.store import FitStore

_SECONDS_BETWEEN_LINES = 5
_FITS_BEFORE_AN_ESTIMATE = 4  # the first ones also pay for importing their libraries


@dataclass(kw_only=True)
class StudyContext(Context):
    store: FitStore


@dataclass
class Predictions:
    """Read back from the store on demand, so a resumed study takes the same path as an unbroken one."""

    design: Design
    store: FitStore
    repeats: list[list[Fold]]
    failures: dict[tuple[str, str], str] = field(default_factory=dict)  # by model and variant
    tuned: list[Row] = field(default_factory=list)

    def has(self, name: str, variant: str = PLAIN) -> bool:
        """Whether it was fitted in every fold: a model judged on its lucky folds would be flattered."""
        return not {(name, PLAIN), (name, variant)} & set(self.failures)

    def fitted(self, kind: type | tuple[type, ...] = (ClassifierSpec, SurvivalSpec)) -> list[str]:
        return [each.name for each in self.design.models if isinstance(each, kind) and self.has(each.name)]

    def values(self, name: str, folds: list[Fold], variant: str = PLAIN) -> FloatArray:
        """One repeat's predictions over all rows, each from the model that did not see the row."""
        parts = [self.store.load(name, fold).values[variant] for fold in folds]
        values = np.empty((len(self.design.book.sample), parts[0].shape[1]))
        for fold, part in zip(folds, parts, strict=True):
            values[fold.scored] = part
        return values

    def pd(self, name: str, folds: list[Fold], variant: str = PLAIN) -> FloatArray:
        """Over the submission's horizon."""
        column = (
            self.design.horizons.index(self.design.book.horizon) if name in self.fitted(SurvivalSpec) else 0
        )
        return self.values(name, folds, variant)[:, column].copy()


def time_left(done: list[tuple[str, float]], waiting: list[str], speed: float) -> float:
    """Seconds, from what each model's earlier fits took; `speed` is seconds of fitting a second."""
    overall = float(np.mean([seconds for _, seconds in done]))
    usual = {name: np.mean([s for other, s in done if other == name] or [overall]) for name in set(waiting)}
    return float(sum(usual[name] for name in waiting) / speed)


def _duration(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} hours"
    return f"{seconds / 60:.0f} minutes" if seconds >= 90 else f"{5 * np.ceil(seconds / 5):.0f} seconds"


def _fit(design: Design, task: tuple[str, Fold]) -> Fit:
    return fit_in_fold(design, *task)


def _fits(design: Design, tasks: dict[int, tuple[str, Fold]]) -> Generator[tuple[int, Fit], None, None]:
    if cores_allowed() == 1:
        yield from ((number, _fit(design, task)) for number, task in tasks.items())
        return
    # Processes, because the networks and much of the survival models hold the interpreter's lock.
    with in_processes(partial(_fit, design)) as fit:
        yield from as_finished(lambda number: fit(tasks[number]), tasks)


def _fit_missing(design: Design, store: FitStore, tasks: list[tuple[str, Fold]]) -> None:
    """Saves each fit as it ends, and tells of its progress now and then."""
    done = [(name, fit.seconds if (fit := store.finished(name, fold)) else None) for name, fold in tasks]
    timings = [(name, seconds) for name, seconds in done if seconds is not None]
    waiting = {number: name for number, (name, seconds) in enumerate(done) if seconds is None}
    resuming = f"Resuming: {len(timings):,} of {len(tasks):,} fits are done"
    tell(StepBegun(resuming if timings else f"{counted(len(tasks), 'fit')} to do"))
    start, said, worked = monotonic(), -np.inf, 0.0
    with closing(_fits(design, {number: tasks[number] for number in waiting})) as fits:
        for number, fit in fits:
            store.save(*tasks[number], fit)
            checkpoint()
            timings.append((waiting.pop(number), fit.seconds))
            worked, now = worked + fit.seconds, monotonic()
            can_estimate = len(timings) >= min(_FITS_BEFORE_AN_ESTIMATE, len(tasks) // 2)
            if waiting and can_estimate and now - said >= _SECONDS_BETWEEN_LINES:
                # Starting the workers takes seconds, which would make the first estimates far too long.
                speed = worked / (now - start) if now - start > 30 else cores_allowed()
                said, left = now, time_left(timings, list(waiting.values()), speed)
                text = f"Fitted {len(timings):,} of {len(tasks):,}, about {_duration(left)} left"
                tell(Progress(text, len(timings), len(tasks)))


def study_predictions(context: Context) -> Predictions:
    assert isinstance(context, StudyContext)
    design, store = plan_study(context), context.store
    repeats = [design.folds_of(repeat) for repeat in range(design.settings.repeats)]
    names = [model.name for model in design.models] + [PROFIT] * forecasts_profit(design)
    names += [EVENTS] if windows(design) else []
    tasks = [(name, fold) for folds in repeats for fold in folds for name in names]
    _fit_missing(design, store, tasks)
    predictions = Predictions(design, store, repeats)
    predictions.failures = {(name, PLAIN): cause for name, cause in design.refused.items()}
    for name, fold in tasks:
        fit = store.load(name, fold)
        for variant, cause in fit.failures.items():
            predictions.failures.setdefault((name, variant), cause)
        place = {"name": name, "repeat": fold.repeat + 1, "fold": fold.index + 1}
        predictions.tuned += [place | {"setting": key, "value": value} for key, value in fit.tuned.items()]
    return predictions
