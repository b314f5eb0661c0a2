"""The library that saved a model file, beside the one that reads it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from validator.errors import InputError, refusal


def release(version: str) -> tuple[int, ...]:
    """The major and minor number, which is where libraries change their files."""
    return tuple(int(number) for number in re.findall(r"\d{1,6}", version)[:2])


@dataclass(frozen=True)
class Versions:
    saved: str  # such as "XGBoost 3.4.1"
    installed: str
    # The file may be misread without any error, so only the bank's own PDs can vouch for its scores.
    in_doubt: bool = False
    file: str | None = None

    def __str__(self) -> str:
        return f"it was saved by {self.saved}, and {self.installed} is installed"

    def refusal(self, what_happened: str) -> InputError:
        return refusal(
            "model_version_mismatch",
            f"{what_happened}: {self}. Install the version that saved it, or ask for the model in another "
            "format or from the installed version.",
            file=self.file,
        )


def gist(problem: Exception | str) -> str:
    """A library's message, short enough to quote."""
    text = " ".join(str(problem).split("Stack trace")[0][:2000].split())[:240].rstrip(".")
    return f"{text} is missing" if isinstance(problem, KeyError) else text or type(problem).__name__


@contextmanager
def blaming(versions: Versions | None, failure: str) -> Iterator[None]:
    """Name both versions if the library fails on a file from another one."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if versions is None:
            raise
        raise versions.refusal(f"{failure} ({gist(error)})") from error
