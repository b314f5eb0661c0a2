"""Bayesian search for a classifier's settings. The boosted trees' ranges are those of Xia et al."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from validator.errors import import_extra


@dataclass(frozen=True)
class Range:
    """Whole numbers if its ends are."""

    low: float
    high: float
    log: bool = False


_DEPTH, _ROUNDS, _SHARE = Range(2, 6), Range(50, 300), Range(0.6, 1.0)
_NETWORK = {"alpha": Range(1e-3, 3.0, log=True), "learning_rate": Range(3e-4, 1e-2, log=True)}
SPACES = {
    "logistic": {"C": Range(1e-3, 100.0, log=True)},
    "xgboost": {
        "max_depth": _DEPTH,
        "n_estimators": _ROUNDS,
        "subsample": _SHARE,
        "colsample_bytree": _SHARE,
    },
    "random_forest": {"min_samples_leaf": Range(5, 200, log=True), "max_features": Range(0.1, 0.6)},
    "gbdt": {"max_depth": _DEPTH, "max_iter": _ROUNDS, "max_features": _SHARE},
    "lightgbm": {
        "num_leaves": Range(4, 64, log=True),
        "n_estimators": _ROUNDS,
        "subsample": _SHARE,
        "subsample_freq": Range(1, 1),  # without it LightGBM ignores `subsample`
        "colsample_bytree": _SHARE,
    },
    "catboost": {"depth": _DEPTH, "iterations": _ROUNDS, "subsample": _SHARE, "rsm": _SHARE},
    "mlp1": _NETWORK,
    "mlp3": _NETWORK,
    "mlp5": _NETWORK,
    "linear_svm": {"cost": Range(1e-3, 10.0, log=True)},
    "svm": {"cost": Range(1e-3, 10.0, log=True), "width": Range(0.03, 2.0, log=True)},
}


def load_optuna() -> ModuleType:
    return import_extra("optuna", "tuning", "`study.tuning_trials`")


def tune(name: str, score: Callable[[dict[str, Any]], float], trials: int, seed: int) -> dict[str, Any]:
    """The settings with the highest score. The shipped ones, which are the empty dict, compete too."""
    optuna = load_optuna()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=min(10, trials // 2 + 1))
    search = optuna.create_study(direction="maximize", sampler=sampler)
    for _ in range(trials):
        trial = search.ask()
        for key, span in SPACES[name].items():
            suggest = trial.suggest_int if isinstance(span.low, int) else trial.suggest_float
            suggest(key, span.low, span.high, log=span.log)
        search.tell(trial, score(trial.params))
    return search.best_params if search.best_value > score({}) else {}
