"""Finished fits on disk, so that an interrupted study can resume. Plain arrays and JSON: no pickles."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from validator.study.design import Fold
from validator.study.fitting import Fit

_FACTS = "facts"
_OWN_FILE = re.compile(r"[0-9a-f]{20}-\d+-\d+-\w+\.npz(\.\d+\.part)?")


@dataclass(frozen=True)
class FitStore:
    """`key` stands for all that a fit depends on, so a fit of another study is never taken up."""

    folder: Path
    key: str

    def _path(self, name: str, fold: Fold) -> Path:
        return self.folder / f"{self.key[:20]}-{fold.repeat}-{fold.index}-{name}.npz"

    def save(self, name: str, fold: Fold, fit: Fit) -> None:
        path = self._path(name, fold)
        path.parent.mkdir(parents=True, exist_ok=True)
        facts = json.dumps({"failures": fit.failures, "tuned": fit.tuned, "seconds": fit.seconds})
        arrays: dict[str, Any] = {**fit.values, _FACTS: np.array(facts)}
        unfinished = path.with_name(f"{path.name}.{os.getpid()}.part")
        with unfinished.open("wb") as file:
            np.savez(file, **arrays)
        unfinished.replace(path)

    def load(self, name: str, fold: Fold) -> Fit:
        with self._path(name, fold).open("rb") as file, np.load(file, allow_pickle=False) as saved:
            values = {variant: saved[variant] for variant in saved.files if variant != _FACTS}
            return Fit(values, **json.loads(str(saved[_FACTS])))

    def finished(self, name: str, fold: Fold) -> Fit | None:
        """None for a damaged file, and for a failure, whose cause may have passed."""
        try:
            fit = self.load(name, fold)
        except (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError):
            return None
        return None if fit.failures else fit


def fits_folder(out: Path) -> Path:
    place = out.resolve()
    return place.with_name(f"{place.name}.fits")


def discard_fits(folder: Path) -> None:
    """Removes the fits, those of earlier settings too, but no file that a study did not write."""
    for path in folder.glob("*"):
        if _OWN_FILE.fullmatch(path.name):
            path.unlink()
    with suppress(OSError):
        folder.rmdir()
