"""What a run was made from, and the id that derives from it."""

import hashlib
import json
import os
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

import validator
from validator.errors import refusal
from validator.record import Fingerprint, Plugin, Provenance

# Every library that can change a number or a byte of the report.
_LIBRARIES = (
    *("numpy", "pandas", "scipy", "pyarrow", "pandera", "python-calamine", "scikit-learn"),
    *("xgboost", "xgboost-cpu", "lightgbm", "catboost", "imbalanced-learn", "optuna", "onnxruntime", "skops"),
    *("pypmml", "matplotlib", "jinja2", "weasyprint", "pydyf", "fonttools", "markdown-it-py", "XlsxWriter"),
    *("pydantic", "PyYAML", "duckdb", "python-docx"),
)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def hash_data(data: Any) -> str:
    """Of plain data, whatever the order of its keys."""
    return sha256(json.dumps(data, sort_keys=True, separators=(",", ":"), default=str).encode())


def as_json(data: Any) -> Any:
    """As it will come back from a JSON file, so that it hashes the same then."""
    return to_jsonable_python(
        data, fallback=lambda value: dict(value) if isinstance(value, Mapping) else str(value)
    )


def hash_source(package: Path, pattern: str = "[!.]*.py") -> str:
    """Of the code, since one version number spans many commits. Line ends do not count."""
    return hash_data(
        {
            path.relative_to(package).as_posix(): sha256(path.read_bytes().replace(b"\r\n", b"\n"))
            for path in package.rglob(pattern)
            if path.is_file() and path.parent.name != "__pycache__"
        }
    )


@cache
def versions() -> dict[str, str]:
    found = {
        "credit-model-validator": validator.__version__,
        "source": hash_source(Path(validator.__file__).parent)[:32],
        "python": platform.python_version(),
    }
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def describe_plugin(entry: metadata.EntryPoint) -> Plugin:
    """The hash covers every file of the package that holds it, templates and data too."""
    assert entry.dist
    top = import_module(entry.module.partition(".")[0])
    folders = [Path(each) for each in getattr(top, "__path__", ())]
    hashes = [hash_source(each, "[!.]*") for each in folders] or [
        sha256(Path(str(top.__file__)).read_bytes())
    ]
    package, version = entry.dist.name, entry.dist.version
    return Plugin(
        group=entry.group, name=entry.name, package=package, version=version, sha256=hash_data(hashes)
    )


def now() -> str:
    """The time in UTC, or SOURCE_DATE_EPOCH where it is set."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        moment = datetime.fromtimestamp(int(fixed), UTC) if fixed else datetime.now(UTC)
    except (ValueError, OverflowError, OSError) as error:
        raise refusal(
            "bad_setting", f"SOURCE_DATE_EPOCH is '{fixed}', not a number of seconds since 1970."
        ) from error
    return moment.isoformat(timespec="seconds")


def provenance(
    inputs: Sequence[Fingerprint],
    policy: dict[str, Any],
    templates_sha256: str,
    seed: int,
    plugins: Sequence[metadata.EntryPoint] = (),
) -> Provenance:
    run = Provenance(
        created=now(),
        seed=seed,
        inputs=list(inputs),
        policy_sha256=hash_data(policy),
        templates_sha256=templates_sha256,
        versions=versions(),
        plugins=list(map(describe_plugin, plugins)),
    )
    run.id = run_id(run)
    return run


def run_id(run: Provenance) -> str:
    inputs = [(each.role, each.sha256) for each in run.inputs]
    plugins = [each.model_dump() for each in run.plugins]
    return hash_data([inputs, run.policy_sha256, run.templates_sha256, run.seed, run.versions, *plugins])[:20]
