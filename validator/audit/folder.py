"""A run's folder appears whole or not at all."""

import getpass
import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from validator.audit.provenance import sha256
from validator.errors import InputError
from validator.record import Record

AUDIT_FILE = "audit.json"


def check_destination(folder: Path, force: bool) -> None:
    """Only an earlier run is ever replaced, and only when asked."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not (folder / AUDIT_FILE).is_file():
        raise InputError(
            f"{folder} exists and is not the folder of an earlier run. Choose another with --out."
        )
    if not force:
        raise InputError(
            f"{folder} holds an earlier run. Pass --force to replace it, or choose another --out."
        )


def write_run(
    folder: Path, files: Mapping[str, bytes], record: Record, options: Mapping[str, Any], force: bool
) -> None:
    check_destination(folder, force)
    audit = {"format": 1, **record.run.model_dump(), "user": getpass.getuser(), "options": options}
    audit["outputs"] = {name: sha256(content) for name, content in files.items()}
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.") as scratch:
        staged = Path(scratch) / "new"
        staged.mkdir()
        for name, content in {**files, AUDIT_FILE: json.dumps(audit, indent=1).encode()}.items():
            (staged / name).write_bytes(content)
        if folder.exists():
            shutil.move(folder, Path(scratch) / "old")
        staged.rename(folder)
