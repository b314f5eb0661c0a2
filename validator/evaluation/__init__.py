"""Fits and scores any challenger so that no loan is scored by a model that saw it."""
