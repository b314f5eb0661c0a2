"""The failures that the product explains to its user instead of crashing."""

import difflib
import importlib
import os
from collections.abc import Iterable
from types import ModuleType
from typing import Literal

DISTRIBUTION = "credit-model-validator"


class InputError(Exception):
    """Bad input or usage. Each fault names the place, the cause and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class MissingExtraError(InputError):
    """A feature needs an optional dependency that is not installed."""


class NotEntered(OSError):
    """A run is whole on disk, but the ledger failed. The message gives the command that enters it."""


class FitError(ValueError):
    """A model cannot be fitted to these data; the message gives the cause."""


# Why a check or a rule has no result. Reports choose by this, never by a reason's words.
Cause = Literal["not_given", "not_applicable", "insufficient", "failed"]


class NotEvaluated(Exception):
    """The data cannot support a check; the message gives the reason."""

    cause: Cause = "insufficient"

    @staticmethod
    def joined(reasons: Iterable["NotEvaluated"]) -> "NotEvaluated":
        """One reason for all, of the first one's kind."""
        distinct = {str(reason): reason for reason in reasons}
        return type(next(iter(distinct.values())))("; ".join(distinct))


class NotGiven(NotEvaluated):
    """An input was not submitted, or an analysis not asked for."""

    cause = "not_given"


class NotApplicable(NotEvaluated):
    """The question does not arise on this book."""

    cause = "not_applicable"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    if module == "onnxruntime":  # its official builds would otherwise report their use to Microsoft
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # pip finds the installed product by this name, whether it came from a wheel or from a checkout.
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. In the environment where the validator is installed, run: "
            f'python -m pip install "{DISTRIBUTION}[{extra}]" (offline, add --no-index --find-links FOLDER_OF_WHEELS).'
        ) from error
    except OSError as error:  # a system library that it is linked to is missing
        raise MissingExtraError(
            f"{purpose} needs {module}, which is installed but cannot be loaded ({error})."
        ) from error


def did_you_mean(name: str, valid: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence, with its leading space, that names the nearest valid name; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
