"""Models of the default curve. All share the interface of `SurvivalModel`."""

from collections.abc import Callable
from functools import partial

from validator.challengers.survival.base import SurvivalModel
from validator.challengers.survival.crph import CRPH
from validator.challengers.survival.forest import SurvivalForest
from validator.challengers.survival.gbst import GBST
from validator.challengers.survival.hacs import HACS, DirectSoftmax
from validator.challengers.survival.mtlsa import MTLSA
from validator.challengers.survival.multi_label import BinaryRelevance, ClassifierChain, NestedStacking
from validator.challengers.survival.proportional import Cox, MixtureCure

_CATALOGUE: dict[str, tuple[str, Callable[..., SurvivalModel]]] = {
    "hacs": ("HACS", HACS),
    "gbst": ("GBST", GBST),
    "crph": ("CRPH", CRPH),
    "cox": ("Cox", Cox),
    "mixture_cure": ("Mixture cure", MixtureCure),
    "survival_forest": ("Survival forest", SurvivalForest),
    "mtlsa": ("MTLSA", MTLSA),
    "binary_relevance": ("Binary relevance", BinaryRelevance),
    "classifier_chain": ("Classifier chain, forward", ClassifierChain),
    "classifier_chain_backward": (
        "Classifier chain, backward",
        partial(ClassifierChain, direction="backward"),
    ),
    "nested_stacking": ("Nested stacking, forward", NestedStacking),
    "nested_stacking_backward": ("Nested stacking, backward", partial(NestedStacking, direction="backward")),
    "hacs_no_pairs": ("HACS without pairwise timing", partial(HACS, timing="softmax")),
    "hacs_no_hybrid": ("HACS as one softmax", DirectSoftmax),
}

SURVIVAL_MODELS: dict[str, Callable[..., SurvivalModel]] = {name: row[1] for name, row in _CATALOGUE.items()}
SURVIVAL_LABELS: dict[str, str] = {name: row[0] for name, row in _CATALOGUE.items()}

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
