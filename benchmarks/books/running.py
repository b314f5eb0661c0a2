"""Validates a simulated book as a bank would submit it: from files."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from benchmarks.books.truth import Book
from validator import Results, validate


def validate_book(
    book: Book, policy: Any = "basel3", challengers: Sequence[str] = (), **keys: Any
) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        manifest = {"format": 1, "data": book.loans} | book.manifest | keys
        for key, value in manifest.items():
            if isinstance(value, pd.DataFrame):
                manifest[key] = f"{key}.parquet"
                value.to_parquet(Path(folder, f"{key}.parquet"), index=False)
        Path(folder, "submission.yaml").write_text(yaml.safe_dump(manifest), encoding="utf-8")
        results = validate(folder, policy, challengers=list(challengers), jobs=1)
    if failed := [check for check in results.checks if check.status == "failed"]:
        raise RuntimeError(failed)
    return results
