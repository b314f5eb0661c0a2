"""Loads a bank's model file and scores loans with it, binding inputs by name."""

from validator.model_files.loading import load_model, model_from_estimator
from validator.model_files.model import Model, Scores
from validator.model_files.spec import ModelFile

__all__ = ["Model", "ModelFile", "Scores", "load_model", "model_from_estimator"]
