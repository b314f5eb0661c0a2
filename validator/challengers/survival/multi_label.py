"""Multi-label baselines (Wang et al., Figures 1 to 3): a classifier a horizon, so curves may fall."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from validator.challengers.survival.base import GridModel
from validator.challengers.survival.learners import BaseLearner, Classifier, out_of_fold
from validator.challengers.survival.training import Training, stratified_folds
from validator.common.arrays import BoolArray, FloatArray, floats


@dataclass(eq=False, repr=False, kw_only=True)
class _MultiLabel(GridModel):
    base_learner: BaseLearner = "logistic"

    def _classifier(self, matrix: FloatArray, label: BoolArray, weight: FloatArray) -> Classifier:
        return Classifier(self.base_learner, matrix, label, weight, self.seed, self.jobs)


class BinaryRelevance(_MultiLabel):
    """Independent classifiers of default by each horizon, so the curve may fall.

    F(j | x) = f_j(x), where f_j is a `base_learner` of default by horizon j, weighted for censoring.

    Source: Wang et al. (2023), Figure 1.
    """

    def _fit_grid(self, training: Training) -> None:
        self.classifiers_ = [
            self._classifier(training.matrix, training.interval <= index, training.weights(horizon))
            for index, horizon in enumerate(training.horizons)
        ]

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        return np.column_stack([classifier.predict(matrix) for classifier in self.classifiers_])


@dataclass(eq=False, repr=False, kw_only=True)
class _Chain(_MultiLabel):
    direction: Literal["forward", "backward"] = "forward"

    def _order(self) -> list[int]:
        if self.direction not in ("forward", "backward"):
            raise ValueError(f"direction must be 'forward' or 'backward', not {self.direction!r}")
        return sorted(range(len(self.horizons_)), reverse=self.direction == "backward")

    def _predict_grid(self, matrix: FloatArray, term: FloatArray) -> FloatArray:
        curves = np.empty((len(matrix), len(self.horizons_)))
        previous = None
        for index, link in zip(self._order(), self.classifiers_, strict=True):
            previous = link.predict(matrix) if previous is None else self._follow(link, matrix, previous)
            curves[:, index] = previous
        return curves

    def _follow(self, link: Classifier, matrix: FloatArray, previous: FloatArray) -> FloatArray:
        return link.predict(np.column_stack([matrix, previous]))


@dataclass(eq=False, repr=False, kw_only=True)
class ClassifierChain(_Chain):
    """A classifier a horizon, each of which also learns from the true label of the one before it.

    The chain runs in `direction`. That label is unknown at prediction, so with F' the previous prediction:

        F(j | x) = (1 - F') f_j(x, 0) + F' f_j(x, 1)

    `plug_in` gives f_j(x, F') instead, as the paper does, which biases the level of the curve.

    Source: Wang et al. (2023), Figure 2. The averaging is this project's own.
    """

    plug_in: bool = False

    def _fit_grid(self, training: Training) -> None:
        self.classifiers_, order = [], self._order()
        for previous, index in zip([None, *order], order, strict=False):
            matrix, latest = training.matrix, index
            if previous is not None:  # both labels must be known
                matrix = np.column_stack([matrix, self._coded(training.interval <= previous)])
                latest = max(index, previous)
            weight = training.weights(training.horizons[latest])
            self.classifiers_.append(self._classifier(matrix, training.interval <= index, weight))

    def _follow(self, link: Classifier, matrix: FloatArray, previous: FloatArray) -> FloatArray:
        follow = super()._follow
        if self.plug_in:
            return follow(link, matrix, self._coded(previous))
        no, yes = (follow(link, matrix, self._coded(np.full(len(matrix), label))) for label in (0, 1))
        return (1 - previous) * no + previous * yes

    @staticmethod
    def _coded(label: FloatArray | BoolArray) -> FloatArray:
        # One value of the previous label settles this one; a wide code keeps the ridge from blurring that.
        return 5 * floats(label)


@dataclass(eq=False, repr=False, kw_only=True)
class NestedStacking(_Chain):
    """A classifier a horizon, each of which also learns from the prediction of the one before it.

    F(j | x) = f_j(x, F'), with F' the previous prediction in `direction`. For training, F' is made out of
    `folds`.

    Source: Wang et al. (2023), Figure 3.
    """

    folds: int = 3

    def _fit_grid(self, training: Training) -> None:
        if self.folds < 2:
            raise ValueError("folds must be 2 or more")
        fold = stratified_folds(training.interval, self.folds, self.seed)
        self.classifiers_, matrix, order = [], training.matrix, self._order()
        for index in order:
            label, weight = training.interval <= index, training.weights(training.horizons[index])
            self.classifiers_.append(self._classifier(matrix, label, weight))
            if index != order[-1]:
                predicted = out_of_fold(partial(self._classifier, matrix, label), matrix, weight, fold)
                matrix = np.column_stack([training.matrix, predicted])
