"""The failures that the product explains to its user instead of crashing."""

import difflib
import importlib
import os
from collections.abc import Iterable, Mapping
from itertools import islice
from types import ModuleType
from typing import Any, Literal

DISTRIBUTION = "credit-model-validator"
MOST_ROWS = 1000


class Fault(str):
    """One thing that is wrong with an input: a sentence with the place, the cause and the remedy.

    Its attributes say the same to a program. `code` never changes between releases, though the sentence may.
    `rows` are numbered as the user's spreadsheet shows them, and `key` is the manifest key that settles it.
    """

    code: str = "other"
    file: str | None = None
    column: str | None = None
    rows: tuple[int, ...] = ()  # the first MOST_ROWS
    key: str | None = None
    other_files: Mapping[str, tuple[int, ...]] = {}  # the rows in each further file of the same table

    def as_dict(self) -> dict[str, Any]:
        """For JSON, without what does not apply."""
        places: dict[str, Any] = {
            "file": self.file,
            "column": self.column,
            "rows": list(self.rows),
            "key": self.key,
        }
        places["other_files"] = {file: list(rows) for file, rows in self.other_files.items()}
        return {"code": self.code, "message": str(self)} | {name: at for name, at in places.items() if at}

    def reworded(self, message: str, **places: Any) -> "Fault":
        """The same fault in another sentence, and with any of `places` that it did not have."""
        return fault(
            self.code,
            message,
            **places | {name: at for name, at in vars(self).items() if at and name != "code"},
        )


def fault(
    code: str,
    message: str,
    *,
    file: object = None,
    column: str | None = None,
    rows: Iterable[int] = (),
    key: str | None = None,
    other_files: Mapping[str, Iterable[int]] | None = None,
) -> Fault:
    found = Fault(message)
    found.code, found.file, found.column, found.key = code, str(file) if file else None, column, key
    found.rows = tuple(map(int, islice(rows, MOST_ROWS)))
    found.other_files = {
        name: tuple(map(int, islice(at, MOST_ROWS))) for name, at in (other_files or {}).items()
    }
    return found


class InputError(Exception):
    """Bad input or usage, with all the `faults` that were found."""

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(each if isinstance(each, Fault) else Fault(each) for each in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


def refusal(code: str, message: str, **places: Any) -> InputError:
    """The error for a single `fault`."""
    return InputError(fault(code, message, **places))


class Cancelled(Exception):
    """The job's `cancel` event was set. The job left no folder, temporary file or process."""


class MissingExtraError(InputError):
    """A feature needs an optional dependency that is not installed."""


class NotEntered(OSError):
    """A run is whole on disk, but the ledger failed. The message gives the command that enters it."""


class FitError(ValueError):
    """A model cannot be fitted to these data; the message gives the cause."""


# Why a check or a rule has no result. Reports choose by this, never by a reason's words.
Cause = Literal["not_given", "not_applicable", "insufficient", "unproven", "failed"]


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
        message = (
            f"{purpose} needs the '{extra}' extra. In the environment where the validator is installed, run: "
            f'python -m pip install "{DISTRIBUTION}[{extra}]" (offline, add --no-index --find-links FOLDER_OF_WHEELS).'
        )
        raise MissingExtraError(fault("extra_missing", message)) from error
    except OSError as error:  # a system library that it is linked to is missing
        message = f"{purpose} needs {module}, which is installed but cannot be loaded ({error})."
        raise MissingExtraError(fault("extra_broken", message)) from error


def did_you_mean(name: str, valid: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence, with its leading space, that names the nearest valid name; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
