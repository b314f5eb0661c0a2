"""Repeated cross-validation of many models on the same folds."""
