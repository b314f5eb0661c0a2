"""Challenger models in scikit-learn's manner."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from validator.challengers import joint, survival  # noqa: F401
    from validator.challengers.classifiers import Challenger
    from validator.challengers.joint import Histories, JointModel
    from validator.challengers.survival import CRPH, GBST, HACS

__all__ = ["CRPH", "GBST", "HACS", "Challenger", "Histories", "JointModel"]

_HOMES = {"Challenger": "classifiers", "Histories": "joint", "JointModel": "joint"}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a run that fits no model does not wait for scikit-learn."""
    if name in ("classifiers", "encoding", "joint", "survival"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'survival')}"), name)
