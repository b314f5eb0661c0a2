"""Discrete-time joint models of a loan's behaviour and its default (Medina-Olivares et al., 2022)."""

from validator.challengers.joint.cross_validation import LandmarkForecasts, choose_landmarks, cross_validate
from validator.challengers.joint.fitting import Convergence
from validator.challengers.joint.forecast import Forecast
from validator.challengers.joint.histories import Histories
from validator.challengers.joint.model import JointModel
from validator.challengers.joint.specification import SPECIFICATIONS

__all__ = [
    "SPECIFICATIONS",
    "Convergence",
    "Forecast",
    "Histories",
    "JointModel",
    "LandmarkForecasts",
    "choose_landmarks",
    "cross_validate",
]
