"""Fits challengers so that no loan is scored by a model that saw it. Several checks share this."""
