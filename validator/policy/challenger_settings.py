"""The options that a policy may set for each challenger, with the values that each can take."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, Strict, TypeAdapter, ValidationError

from validator.errors import did_you_mean

BaseLearner = Literal["logistic", "random_forest", "xgboost", "network"]


def _whole(least: int, most: int) -> Any:
    return Annotated[int, Strict(), Field(ge=least, le=most)]


def _number(**limits: Any) -> Any:
    return Annotated[float, Strict(), Field(**limits)]


_TREES, _DEPTH, _ROWS, _FOLDS = _whole(1, 10_000), _whole(1, 16), _whole(1, 10**7), _whole(2, 20)
_SHARE, _POSITIVE, _PENALTY, _BINS = _number(gt=0, le=1), _number(gt=0), _number(ge=0), _whole(2, 255)
_FOREST = {"trees": _TREES, "depth": _DEPTH}
_BOOSTED = _FOREST | {"learning_rate": _SHARE}
_SAMPLED = {"subsample": _SHARE, "colsample_bytree": _SHARE, "reg_lambda": _PENALTY, "reg_alpha": _PENALTY}
_NETWORK = {
    "layers": Annotated[list[_whole(1, 1024)], Field(min_length=1, max_length=10)],  # type: ignore[misc]
    "activation": Literal["relu", "logistic"],
    "alpha": _PENALTY,
    "learning_rate": _SHARE,
}
_MULTI_LABEL = {"base_learner": BaseLearner}
_HACS = _MULTI_LABEL | {
    "censored": Literal["weight", "drop"],
    "folds": _FOLDS,
    "min_defaults": _ROWS,
    "max_intervals": _whole(1, 60),
}
_CHAIN, _STACK = _MULTI_LABEL | {"plug_in": bool}, _MULTI_LABEL | {"folds": _FOLDS}
_DIRECTION = {"direction": Literal["forward", "backward"]}

OPTIONS: dict[str, dict[str, Any]] = {
    "logistic": {"C": _POSITIVE, "max_iter": _TREES},
    "xgboost": _BOOSTED | _SAMPLED | {"min_child_weight": _PENALTY, "gamma": _PENALTY, "max_bin": _BINS},
    "random_forest": {
        "trees": _TREES,
        "depth": _whole(1, 100),
        "min_samples_leaf": _ROWS,
        "max_samples": _SHARE,
        "max_features": Literal["sqrt", "log2"] | _ROWS | _SHARE,
        "criterion": Literal["gini", "entropy", "log_loss"],
    },
    "gbdt": _BOOSTED
    | {"min_samples_leaf": _ROWS, "l2_regularization": _PENALTY, "max_features": _SHARE, "max_bins": _BINS},
    "lightgbm": _BOOSTED
    | _SAMPLED
    | {"num_leaves": _whole(2, 4096), "min_child_samples": _ROWS, "subsample_freq": _whole(0, 100)},
    "catboost": _BOOSTED
    | {"l2_leaf_reg": _PENALTY, "subsample": _SHARE, "rsm": _SHARE, "border_count": _BINS},
    **dict.fromkeys(("mlp1", "mlp3", "mlp5"), _NETWORK),
    "svm": {"cost": _POSITIVE, "width": _POSITIVE, "components": _whole(1, 5000)},
    "linear_svm": {"cost": _POSITIVE},
    "hacs": _HACS | {"timing": Literal["pairs", "softmax"]},
    "hacs_no_pairs": _HACS,
    "gbst": _BOOSTED
    | {"reg_lambda": _PENALTY, "subsample": _SHARE, "max_bin": _BINS, "strongest_features": _ROWS},
    "crph": {
        "clip": _number(ge=0, lt=0.5),
        "penalty": _PENALTY,
        "min_stratum_defaults": _ROWS,
        "events_per_coefficient": _PENALTY,
    },
    **{name: {"penalty": _PENALTY} for name in ("cox", "mixture_cure", "hacs_no_hybrid")},
    "survival_forest": _FOREST | {"min_leaf": _ROWS, "subsample": _SHARE, "feature_share": _SHARE},
    "mtlsa": {"sparsity": _number(ge=0, le=1), "penalty": _PENALTY},
    "binary_relevance": _MULTI_LABEL,
    "classifier_chain": _CHAIN | _DIRECTION,
    "classifier_chain_backward": _CHAIN,
    "nested_stacking": _STACK | _DIRECTION,
    "nested_stacking_backward": _STACK,
}
# `trees` and `depth` mean the same for every model. A policy may also use the estimator's own word.
_OWN_WORDS = {
    **{
        name: {"trees": "n_estimators", "depth": "max_depth"}
        for name in ("xgboost", "random_forest", "lightgbm")
    },
    **{name: {"depth": "max_depth"} for name in ("gbst", "survival_forest")},
    "gbdt": {"trees": "max_iter", "depth": "max_depth"},
    "catboost": {"trees": "iterations"},
}


def _checked_options(name: str, given: dict[str, Any]) -> dict[str, Any]:
    if name not in OPTIONS:
        raise ValueError(f"'{name}' is not a challenger.{did_you_mean(name, OPTIONS)}")
    known, checked = OPTIONS[name], dict[str, Any]()
    common_word = {own: common for common, own in _OWN_WORDS.get(name, {}).items()}
    for written, value in given.items():
        option = common_word.get(written, written)
        if option not in known:
            raise ValueError(
                f"{name} has no option '{written}'.{did_you_mean(written, known)} It has {', '.join(known)}."
            )
        if option in checked:
            raise ValueError(f"{name}: `{option}` is set twice, under two names")
        try:
            adapter = TypeAdapter(known[option], config=ConfigDict(allow_inf_nan=False))
            checked[option] = adapter.validate_python(value)
        except ValidationError as error:
            wanted = error.errors()[-1]["msg"].replace("Input should", "it should")
            raise ValueError(f"{name}: `{written}` cannot be {str(value)[:40]}; {wanted}") from None
    return checked


ChallengerSettings = Annotated[
    dict[str, dict[str, Any]],
    AfterValidator(
        lambda settings: {name: _checked_options(name, given) for name, given in settings.items()}
    ),
]


def estimator_options(settings: ChallengerSettings, name: str) -> dict[str, Any]:
    """One challenger's settings, in its estimator's own words."""
    own_word = _OWN_WORDS.get(name, {})
    return {own_word.get(option, option): value for option, value in settings.get(name, {}).items()}
