"""Writes a sample's files with the same bytes every time."""

from pathlib import Path
from textwrap import dedent

import pandas as pd


def write_table(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, lineterminator="\n", compression={"method": "gzip", "mtime": 0})


def write_text(text: str, path: Path) -> None:
    path.write_text(dedent(text).lstrip(), encoding="utf-8", newline="\n")
