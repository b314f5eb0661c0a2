"""Loads a bank's model file and scores loans with it, binding inputs by name."""

from validator.submission.models.loading import load_model, model_from_estimator
from validator.submission.models.model import Model, Scores
from validator.submission.models.spec import ModelFile

__all__ = ["Model", "ModelFile", "Scores", "load_model", "model_from_estimator"]
