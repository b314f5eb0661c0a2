"""scikit-learn models saved with skops, which builds only the types that it is told to trust."""

import io
import warnings
import zipfile
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from validator.errors import import_extra, refusal
from validator.model_files import trees
from validator.model_files.estimators import estimator_scorer
from validator.model_files.model import Scorer
from validator.model_files.sklearn_versions import (
    add_later_attributes,
    parts_of,
    portable_archive,
    sklearn_versions,
)
from validator.model_files.spec import ModelFile
from validator.model_files.versions import Versions, blaming, release

MAX_UNPACKED_BYTES = 2_000_000_000

# Allowed beyond skops' own list of scikit-learn estimators, containers and NumPy functions.
ALLOWED_TYPES = (
    # Plain data.
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.compose._column_transformer.make_column_selector",
    "sklearn.model_selection._split.KFold",
    "sklearn.model_selection._split.StratifiedKFold",
    # Plain data of boosted trees, which skops itself trusts only in its later releases.
    "sklearn._loss.link.HalfLogitLink",
    "sklearn._loss.link.IdentityLink",
    "sklearn._loss.link.Interval",
    "sklearn._loss.link.LogitLink",
    "sklearn._loss.link.MultinomialLogit",
    "sklearn._loss.loss.ExponentialLoss",
    "sklearn._loss.loss.HalfBinomialLoss",
    "sklearn._loss.loss.HalfMultinomialLoss",
    "sklearn._loss.loss.HalfSquaredError",
    "sklearn.ensemble._hist_gradient_boosting.binning._BinMapper",
    # Histogram boosting stores this pair; skops audits the function inside a partial too.
    "functools.partial",
    "sklearn.utils.validation.check_array",
    # These hold raw indices, which _inspect checks before any prediction.
    "sklearn.tree._tree.Tree",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
)
# These check the width of their input once and pass it to their trees unchecked.
_ENSEMBLES = ("sklearn.ensemble._forest", "sklearn.ensemble._gb", "sklearn.ensemble._hist_gradient_boosting")


def read_skops(content: bytes, spec: ModelFile) -> Scorer:
    from sklearn.exceptions import InconsistentVersionWarning

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "schema.json" not in archive.namelist():
            message = "this archive is not a skops file. Send the model file itself, unpacked."
            raise refusal("model_format_unknown", message)
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = f"unpacked, the file is larger than the limit of {MAX_UNPACKED_BYTES:,} bytes."
            raise refusal("model_too_large", message)
        content, saved, saved_skops = portable_archive(archive)
    skops = import_extra("skops.io", "skops", "Reading a skops model")
    both = sklearn_versions(saved)
    if release(saved_skops) != release(installed_skops := version("skops")):
        both = Versions(
            f"scikit-learn {saved or 'of an unknown version'} with skops {saved_skops}",
            f"scikit-learn {version('scikit-learn')} with skops {installed_skops}",
        )
    with blaming(both, "the file cannot be read"):
        if refused := sorted(set(skops.get_untrusted_types(data=content)) - set(ALLOWED_TYPES)):
            raise refusal(
                "model_type_not_allowed",
                f"the file holds types that are not on the allowed list: {', '.join(refused[:10])}"
                f"{f' ({both})' if both else ''}. Send the model as ONNX, PMML or its library's own format.",
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # the scorer says it once
            estimator = skops.loads(content, trusted=list(ALLOWED_TYPES))
        _inspect(estimator, 0, False, set())
        add_later_attributes(estimator)
        scorer = estimator_scorer(estimator, spec)
    return replace(scorer, kind=f"{scorer.kind} (skops)", versions=sklearn_versions(saved, estimator))


def _inspect(item: Any, width: int, in_ensemble: bool, seen: set[tuple[int, int]]) -> None:
    """Visit everything in the model; `width` is the number of inputs that a tree here would be given."""
    if (id(item), width) in seen:
        return
    seen.add((id(item), width))
    module, name = type(item).__module__, type(item).__name__
    if module.startswith("sklearn.feature_extraction.text"):
        message = f"a {name} is not allowed, because it can open the files that its input names."
        raise refusal("model_type_not_allowed", message)
    if name == "Tree":
        splits = item.children_left != -1
        left, right = item.children_left[splits], item.children_right[splits]
        trees.check_tree(left, right, item.feature[splits], item.node_count, width)
    elif name == "TreePredictor":
        nodes = item.nodes[item.nodes["is_leaf"] == 0]
        trees.check_tree(nodes["left"], nodes["right"], nodes["feature_idx"], len(item.nodes), width)
        bitsets = nodes["bitset_idx"][nodes["is_categorical"] != 0]
        trees.require_sound(trees.all_below(bitsets, len(item.raw_left_cat_bitsets)))
    if not in_ensemble and module.startswith("sklearn."):
        width = getattr(item, "__dict__", {}).get("n_features_in_", 0)
        in_ensemble = module.startswith(_ENSEMBLES)
    for key, part in parts_of(item):
        # Gradient boosting's initial estimator is a model of its own.
        _inspect(part, width, in_ensemble and key not in ("init", "init_"), seen)
