"""The ordinary classifiers from which HACS and the multi-label baselines are built."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from sklearn.ensemble import RandomForestClassifier

from validator.challengers.binning import MANY_ROWS, binned
from validator.challengers.network import Network
from validator.challengers.shallow_trees import ShallowTrees
from validator.common.arrays import BoolArray, FloatArray, IntArray
from validator.engine.cores import checkpoint, core_count
from validator.errors import FitError

BaseLearner = Literal["logistic", "random_forest", "xgboost", "network"]
_LEAST_FOR_A_NETWORK = 10  # of the rarer class: a fifth of them must tell when to stop
_WORTH_FREEING = 5_000  # rows, for each of which a booster keeps some working memory


def minimise(objective: Any, start: FloatArray, model: str) -> FloatArray:
    """SciPy's L-BFGS on a convex loss that returns its value and gradient; FitError if it fails."""
    options = {"maxiter": 2000, "gtol": 1e-6, "ftol": 1e-12, "maxcor": 20}
    result = minimize(
        objective, start, jac=True, method="L-BFGS-B", options=options, callback=lambda _: checkpoint()
    )
    if not np.abs(result.jac).max() < 1e-4:
        raise FitError(f"no convergence: {model} stopped after {result.nit} steps")
    return result.x


# statsmodels' MNLogit has no ridge or weights, and took 3.5 s against 0.4 s on 50,000 rows of 7 classes.
# scikit-learn's solvers were no faster, and stop where probabilities differ from these by up to 4e-5.
class Softmax:
    """Weighted multinomial logistic regression with a ridge.

    For a row x of `matrix`, p(k) = exp(a_k + b_k . x) / sum over the `classes` j of exp(a_j + b_j . x). It
    minimises the sum of -`weight` * ln p(`label`), plus `penalty` * sum |b_k|^2 / 2. A class that never
    occurs gets no probability.

    Source: Wang et al. (2023), Eq. 6. The weights and the ridge are this project's own.
    """

    def __init__(
        self, matrix: FloatArray, label: IntArray, weight: FloatArray, classes: int, penalty: float
    ) -> None:
        matrix, label, weight = matrix[weight > 0], label[weight > 0], weight[weight > 0]
        self.classes = classes
        self.present, label = np.unique(label, return_inverse=True)
        self.centre = matrix.mean(axis=0)
        design = np.vstack([np.ones(len(matrix)), (matrix - self.centre).T])
        share, ridge = weight / weight.sum(), penalty / weight.sum()
        target = (label == np.arange(len(self.present))[:, None]) * share
        start = np.zeros((len(self.present), len(design)))
        start[:, 0] = np.log(target.sum(axis=1))

        def objective(flat: FloatArray) -> tuple[float, FloatArray]:
            parameters = flat.reshape(start.shape)
            log_chance, slopes = log_softmax(parameters @ design, axis=0), parameters[:, 1:]
            gradient = (np.exp(log_chance) * share - target) @ design.T
            gradient[:, 1:] += ridge * slopes
            return float(ridge * np.square(slopes).sum() / 2 - (target * log_chance).sum()), gradient.ravel()

        self.parameters = minimise(objective, start.ravel(), "the softmax regression").reshape(start.shape)

    def predict(self, matrix: FloatArray) -> FloatArray:
        chances = np.zeros((len(matrix), self.classes))
        log_odds = self.parameters[:, 1:] @ (matrix - self.centre).T + self.parameters[:, :1]
        chances[:, self.present] = softmax(log_odds, axis=0).T
        return chances


class Classifier:
    """A fitted binary classifier of `label` on `matrix`, with a `weight` for each row.

    `kind` is "logistic" (a two-class `Softmax`, whose mild ridge separation cannot break), "random_forest"
    (up to 100 trees), "xgboost" (2.5 sqrt(rows of the rarer class) trees, at least 10) or "network" (a
    `Network` with two hidden layers of 32 and 16 units; logistic if the rarer class has under ten rows). No
    kind grows more than `most_trees`. Results depend on `seed` but not on `jobs`. If the label does not vary,
    it predicts that label.

    Source: the base learners of Wang et al. (2023), Table 4 and Appendix C. The settings are this project's
    own.
    """

    def __init__(
        self,
        kind: BaseLearner,
        matrix: FloatArray,
        label: BoolArray,
        weight: FloatArray,
        seed: int,
        jobs: int,
        most_trees: int = 250,
    ) -> None:
        if kind not in get_args(BaseLearner):
            raise ValueError(f"base_learner must be one of {', '.join(get_args(BaseLearner))}, not {kind!r}")
        matrix, label, weight = matrix[weight > 0], label[weight > 0], weight[weight > 0]
        if kind == "network" and min(label.sum(), (~label).sum()) < _LEAST_FOR_A_NETWORK:
            kind = "logistic"
        self.kind = kind
        self.rate = float(np.average(label, weights=weight)) if len(label) else 0.5
        self.model: Any = None
        if label.all() or not label.any():
            return
        if kind == "logistic":
            self.model = Softmax(matrix, label.astype(np.int64), weight, 2, penalty=2.0)
        elif kind == "random_forest":
            self.model = _forest(matrix, label, weight, min(most_trees, 100), seed, core_count(jobs))
        elif kind == "network":
            self.model = Network((32, 16), learning_rate=0.005, seed=seed).fit(
                matrix, label.astype(int), weight
            )
        else:
            self.model = _boosted_trees(matrix, label, weight, most_trees, seed, core_count(jobs))

    @cached_property
    def _trees(self) -> ShallowTrees:
        return ShallowTrees([self.model])

    def predict(self, matrix: FloatArray) -> FloatArray:
        if self.model is None:
            return np.full(len(matrix), self.rate)
        if self.kind == "logistic":
            return self.model.predict(matrix)[:, 1]
        if self.kind in ("random_forest", "network"):
            return self.model.predict_proba(matrix)[:, 1]
        return self._trees.predict(matrix)[:, 0]


def strongest_columns(
    matrix: FloatArray, label: BoolArray, weight: FloatArray, most: int, seed: int, jobs: int
) -> IntArray:
    """The positions of at most `most` columns of `matrix`, chosen by their importance for `label`.

    Columns that are missing in over 80% of the rows go first, unless all are. An "xgboost" `Classifier`, with
    each row's `weight`, the `seed` and `jobs`, learns from the rest. A column's importance is the total gain
    of the splits on it.

    Source: Bai et al. (2021), Section 3.2. The paper tunes that model by cross-validation.
    """
    filled = np.isnan(matrix).mean(axis=0) <= 0.8
    columns = np.flatnonzero(filled | ~filled.any())
    if len(columns) <= most:
        return columns
    booster = Classifier("xgboost", matrix[:, columns], label, weight, seed, jobs).model
    gains = booster.get_score(importance_type="total_gain") if booster else {}
    importance = np.array([gains.get(f"f{index}", 0.0) for index in range(len(columns))])
    return np.sort(columns[np.argsort(-importance, kind="stable")[:most]])


def out_of_fold(
    fit: Callable[[FloatArray], Classifier], matrix: FloatArray, weight: FloatArray, fold: IntArray
) -> FloatArray:
    """Each row's prediction by a classifier that was fitted with no weight on the row's fold."""
    predicted = np.empty(len(matrix))
    for held_out in np.unique(fold):
        rows = fold == held_out
        predicted[rows] = fit(weight * ~rows).predict(matrix[rows])
    return predicted


def _forest(
    matrix: FloatArray, label: BoolArray, weight: FloatArray, trees: int, seed: int, jobs: int
) -> Any:
    leaf = max(10, len(matrix) // 500)
    forest = RandomForestClassifier(trees, min_samples_leaf=leaf, random_state=seed, n_jobs=jobs)
    # Threads would add up the trees' votes in a varying order.
    return forest.fit(matrix, label, sample_weight=weight).set_params(n_jobs=1)


def _boosted_trees(
    matrix: FloatArray, label: BoolArray, weight: FloatArray, most_trees: int, seed: int, jobs: int
) -> Any:
    import xgboost

    rarer = min(label.sum(), (~label).sum())
    settings: dict[str, Any] = {
        "objective": "binary:logistic",
        "base_score": np.average(label, weights=weight),
        "max_depth": 3 if rarer < 5000 else 4,
        "learning_rate": 0.1,
        "reg_lambda": 20,
        "min_child_weight": 5,
        "max_bin": 32,
        "seed": seed,
        "nthread": jobs,
    }
    rounds = int(np.clip(2.5 * np.sqrt(rarer), 10, most_trees))  # few events bear few trees
    if len(matrix) > MANY_ROWS:
        data = binned(matrix, label, settings["max_bin"], jobs, weight=weight)
    else:
        data = xgboost.DMatrix(matrix, label, weight=weight, nthread=jobs)
    booster = xgboost.Booster(settings, [data])
    for number in range(rounds):  # `train` adds a quarter to the time of HACS's many small fits
        checkpoint()
        booster.update(data, number)
    return booster.reset() if len(matrix) > _WORTH_FREEING else booster
