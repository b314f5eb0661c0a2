"""Finds the folders that sit at the top of a checkout and inside an installed package."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["templates", "policies", "sample_submissions"]) -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
