"""Makes a scikit-learn model from another release run in the installed one, where that is known to be safe."""

import io
import json
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from validator.model_files.versions import Versions, release

# These steps, saved by 1.5 and by 1.8, gave their own scores in 1.9. Others can change without an error:
# AdaBoost from 1.5 does, and before 1.4 trees held counts instead of shares.
_OLDEST_CHECKED, _NEWEST_CHECKED = (1, 5), (1, 9)
_CHECKED_STEPS = (
    "BaggingClassifier CalibratedClassifierCV ColumnTransformer DecisionTreeClassifier DecisionTreeRegressor "
    "DummyClassifier ExtraTreeClassifier ExtraTreesClassifier FunctionTransformer GaussianNB "
    "GradientBoostingClassifier HistGradientBoostingClassifier IsotonicRegression KBinsDiscretizer "
    "LabelBinarizer LabelEncoder LinearDiscriminantAnalysis LogisticRegression LogisticRegressionCV MLPClassifier "
    "MinMaxScaler MissingIndicator OneHotEncoder OrdinalEncoder PCA Pipeline PolynomialFeatures PowerTransformer "
    "QuantileTransformer RandomForestClassifier RobustScaler SGDClassifier SimpleImputer "
    "StandardScaler TargetEncoder"
)
_NONE = {
    "__class__": "str",
    "__module__": "builtins",
    "__loader__": "JsonNode",
    "content": "null",
    "is_json": True,
}


def sklearn_versions(saved: str | None, estimator: Any = None) -> Versions | None:
    """None if the releases are the same, or the file does not name its own."""
    import sklearn
    from sklearn.base import BaseEstimator

    if saved is None or release(saved) == (installed := release(sklearn.__version__)):
        return None
    steps = [part for part in everything_in(estimator) if isinstance(part, BaseEstimator)]
    checked = _OLDEST_CHECKED <= release(saved) < installed <= _NEWEST_CHECKED and all(
        map(_is_checked, steps)
    )
    return Versions(f"scikit-learn {saved[:20]}", f"scikit-learn {sklearn.__version__}", in_doubt=not checked)


def _is_checked(step: Any) -> bool:
    name = type(step).__name__
    if not type(step).__module__.startswith("sklearn.") or name.startswith("_"):
        return True
    # Later releases ignore this setting of a logistic regression, which changes its probabilities.
    return name in _CHECKED_STEPS.split() and vars(step).get("multi_class", "auto") in ("auto", "deprecated")


def _nodes(schema: Any) -> Iterator[dict[str, Any]]:
    """Every mapping in a skops schema. The caller may change one before its parts are visited."""
    waiting = [schema]
    while waiting:
        if isinstance(item := waiting.pop(), dict):
            yield item
            waiting += item.values()
        elif isinstance(item, list):
            waiting += item


def _serves_only_training(module: str, name: str) -> bool:
    """Compiled losses and optimisers, which move between releases and play no part in a prediction."""
    return module in ("_loss", "sklearn._loss._loss", "sklearn.neural_network._stochastic_optimizers") or (
        module == "sklearn.linear_model._sgd_fast" and name in ("Log", "ModifiedHuber")
    )


def portable_archive(archive: zipfile.ZipFile) -> tuple[bytes, str | None, str]:
    """A skops file without the private types of its release, then its scikit-learn and skops versions."""
    schema = json.loads(archive.read("schema.json"))
    saved = None
    for node in _nodes(schema):
        module, name = node.get("__module__"), node.get("__class__")
        if "_sklearn_version" in node:
            saved = str(json.loads(node["_sklearn_version"]["content"]))
        if isinstance(module, str) and isinstance(name, str) and node is not schema:
            if _serves_only_training(module, name):
                node.clear()
                node.update(_NONE)
            elif (module, name) == ("sklearn.compose._column_transformer", "_RemainderColsList"):
                plain_list = node["content"]["content"]["data"]
                node.clear()
                node.update(plain_list)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member in dict.fromkeys(archive.namelist()):
            copy.writestr(member, json.dumps(schema) if member == "schema.json" else archive.read(member))
    return buffer.getvalue(), saved, str(schema.get("_skops_version"))[:20]


def parts_of(item: Any) -> list[tuple[Any, Any]]:
    """What a container or a scikit-learn object holds, by key."""
    if isinstance(item, np.ndarray):
        return list(enumerate(item.flat)) if item.dtype == object else []
    if isinstance(item, list | tuple | set):
        return list(enumerate(item))
    if isinstance(item, dict):
        return list(item.items())
    return list(getattr(item, "__dict__", {}).items()) if type(item).__module__.startswith("sklearn.") else []


def everything_in(estimator: Any) -> Iterator[Any]:
    waiting, seen = [estimator], set()
    while waiting:
        if id(item := waiting.pop()) not in seen:
            seen.add(id(item))
            waiting += (part for _, part in parts_of(item))
            yield item


def add_later_attributes(estimator: Any) -> None:
    """Give fitted steps what later releases expect of them, with the value that keeps their behaviour."""
    for part in everything_in(estimator):
        if type(part).__name__ == "SimpleImputer" and hasattr(part, "statistics_"):
            vars(part).setdefault("_fill_dtype", part.statistics_.dtype)
