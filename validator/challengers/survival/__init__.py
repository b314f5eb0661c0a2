"""Models of the default curve. All share the interface of `SurvivalModel`."""

from collections.abc import Callable
from functools import partial

from validator.challengers.catalogue import SURVIVAL_LABELS
from validator.challengers.survival.base import SurvivalModel
from validator.challengers.survival.crph import CRPH
from validator.challengers.survival.forest import SurvivalForest
from validator.challengers.survival.gbst import GBST
from validator.challengers.survival.hacs import HACS, DirectSoftmax
from validator.challengers.survival.mtlsa import MTLSA
from validator.challengers.survival.multi_label import BinaryRelevance, ClassifierChain, NestedStacking
from validator.challengers.survival.proportional import Cox, MixtureCure

SURVIVAL_MODELS: dict[str, Callable[..., SurvivalModel]] = {
    "hacs": HACS,
    "gbst": GBST,
    "crph": CRPH,
    "cox": Cox,
    "mixture_cure": MixtureCure,
    "survival_forest": SurvivalForest,
    "mtlsa": MTLSA,
    "binary_relevance": BinaryRelevance,
    "classifier_chain": ClassifierChain,
    "classifier_chain_backward": partial(ClassifierChain, direction="backward"),
    "nested_stacking": NestedStacking,
    "nested_stacking_backward": partial(NestedStacking, direction="backward"),
    "hacs_no_pairs": partial(HACS, timing="softmax"),
    "hacs_no_hybrid": DirectSoftmax,
}

__all__ = [
    "CRPH",
    "GBST",
    "HACS",
    "MTLSA",
    "SURVIVAL_LABELS",
    "SURVIVAL_MODELS",
    "BinaryRelevance",
    "ClassifierChain",
    "Cox",
    "DirectSoftmax",
    "MixtureCure",
    "NestedStacking",
    "SurvivalForest",
    "SurvivalModel",
]
