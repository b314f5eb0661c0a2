"""Validation of probability-of-default and survival models."""

__version__ = "1.0.0"
