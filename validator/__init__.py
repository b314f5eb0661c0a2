"""Validation of probability-of-default and survival models."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from validator.errors import Cancelled, Fault, InputError
    from validator.pipeline.results import Results
    from validator.pipeline.validation import validate

__version__ = "1.2.0"
__all__ = ["Cancelled", "Fault", "InputError", "Results", "validate"]

_HOMES = dict.fromkeys(["Cancelled", "Fault", "InputError"], "errors")
_HOMES |= {"Results": "pipeline.results", "validate": "pipeline.validation"}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `validator --help` does not wait for the numerical libraries."""
    if name in ("stats", "challengers", "events", "plugins"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
