"""The challengers by name, with defaults that suit rare outcomes and weak signals.

Nothing here loads scikit-learn until a model is built, so that a run without one does not wait for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from typing import Any

from validator.engine.entry_points import load
from validator.errors import import_extra, refusal

_ROUNDS, _RATE, _DEPTH = 200, 0.05, 3


def _logistic(seed: int) -> Any:
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(C=0.1, solver="newton-cholesky", max_iter=200)


def _xgboost(seed: int) -> Any:
    from xgboost import XGBClassifier

    return XGBClassifier(
        n_estimators=_ROUNDS,
        learning_rate=_RATE,
        max_depth=_DEPTH,
        min_child_weight=3,
        reg_lambda=20,
        subsample=0.8,
        colsample_bytree=0.8,
        max_bin=64,
        random_state=seed,
        n_jobs=1,
    )


def _random_forest(seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(
        150, criterion="log_loss", min_samples_leaf=30, max_samples=0.5, random_state=seed
    )


def _gbdt(seed: int) -> Any:
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        max_iter=_ROUNDS,
        learning_rate=_RATE,
        max_depth=_DEPTH,
        min_samples_leaf=50,
        l2_regularization=20,
        max_bins=64,
        early_stopping=False,
        random_state=seed,
    )


def _lightgbm(seed: int) -> Any:
    return import_extra("lightgbm", "lightgbm", "The lightgbm challenger").LGBMClassifier(
        n_estimators=_ROUNDS,
        learning_rate=_RATE,
        num_leaves=2**_DEPTH,
        min_child_samples=50,
        reg_lambda=20,
        colsample_bytree=0.8,
        random_state=seed,
        deterministic=True,
        force_col_wise=True,
        n_jobs=1,
        verbose=-1,
    )


def _catboost(seed: int) -> Any:
    return import_extra("catboost", "catboost", "The catboost challenger").CatBoostClassifier(
        iterations=300,
        learning_rate=_RATE,
        depth=4,
        l2_leaf_reg=20,
        border_count=64,
        random_seed=seed,
        thread_count=1,
        allow_writing_files=False,
        verbose=False,
    )


def _network(*layers: int, **settings: Any) -> Callable[[int], Any]:
    def build(seed: int) -> Any:
        from validator.challengers.network import Network

        return Network(layers, seed=seed, **settings)

    return build


def _svm(seed: int) -> Any:
    from validator.challengers.svm import KernelSVM

    return KernelSVM(seed=seed)


def _linear_svm(seed: int) -> Any:
    from validator.challengers.svm import LinearSVM

    return LinearSVM(seed=seed)


@dataclass(frozen=True)
class Learner:
    """`build` makes an unfitted scikit-learn classifier from a seed. Trees get their features unscaled."""

    label: str
    build: Callable[[int], Any]
    is_tree: bool = False


LEARNERS = {
    "logistic": Learner("Logistic regression", _logistic, False),
    "xgboost": Learner("XGBoost", _xgboost, True),
    "random_forest": Learner("Random forest", _random_forest, True),
    "gbdt": Learner("GBDT", _gbdt, True),
    "lightgbm": Learner("LightGBM", _lightgbm, True),
    "catboost": Learner("CatBoost", _catboost, True),
    "mlp3": Learner("Network, 3 layers", _network(32, 16, 8), False),
    "mlp5": Learner("Network, 5 layers", _network(64, 32, 32, 16, 8), False),
    "svm": Learner("SVM", _svm, False),
    "mlp1": Learner(
        "Network, 1 layer", _network(5, activation="logistic", alpha=0.01, learning_rate=0.01), False
    ),
    "linear_svm": Learner("Linear SVM", _linear_svm, False),
}
# Those of plug-ins that a policy has named. They run where it asks, and are in no list of defaults.
KNOWN_LEARNERS = dict(LEARNERS)


def add_learner(entry: EntryPoint) -> None:
    """Loads a plug-in's challenger."""
    if not entry.name.isidentifier() or entry.name in ("submitted", "observed"):
        raise refusal("plugin_conflict", f"A challenger cannot be called '{entry.name}'.")
    KNOWN_LEARNERS[entry.name] = load(entry, Learner)


SURVIVAL_LABELS: dict[str, str] = {
    "hacs": "HACS",
    "gbst": "GBST",
    "crph": "CRPH",
    "cox": "Cox",
    "mixture_cure": "Mixture cure",
    "survival_forest": "Survival forest",
    "mtlsa": "MTLSA",
    "binary_relevance": "Binary relevance",
    "classifier_chain": "Classifier chain, forward",
    "classifier_chain_backward": "Classifier chain, backward",
    "nested_stacking": "Nested stacking, forward",
    "nested_stacking_backward": "Nested stacking, backward",
    "hacs_no_pairs": "HACS without pairwise timing",
    "hacs_no_hybrid": "HACS as one softmax",
}
