"""Challenger models in scikit-learn's manner."""

from validator.challengers.classifiers import Challenger
from validator.challengers.joint import Histories, JointModel
from validator.challengers.survival import CRPH, GBST, HACS

__all__ = ["CRPH", "GBST", "HACS", "Challenger", "Histories", "JointModel"]
