"""The validator's own inputs to a run: an opinion and last year's results."""

from pathlib import Path

from validator.audit.provenance import sha256
from validator.errors import refusal
from validator.files.safe_yaml import read_limited
from validator.record import Fingerprint, Record

_MAX_RESULTS_BYTES = 500_000_000


def _read(path: Path, role: str, inputs: list[Fingerprint], **limit: int) -> bytes:
    content = read_limited(path, **limit)
    inputs.append(Fingerprint(role=role, name=path.name, sha256=sha256(content), size=len(content)))
    return content


def read_opinion(path: Path, inputs: list[Fingerprint]) -> str:
    content = _read(path, "opinion", inputs)
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        message = f"{path.name}: save the opinion as Markdown text in UTF-8."
        raise refusal("opinion_not_text", message, file=path.name) from error
    if not text.strip():
        raise refusal("opinion_empty", f"{path.name}: the opinion is empty.", file=path.name)
    return text


def read_previous(path: Path, inputs: list[Fingerprint]) -> Record:
    file = path / "results.json" if path.is_dir() else path
    record = Record.parse(_read(file, "previous_results", inputs, limit=_MAX_RESULTS_BYTES), str(file))
    if record.kind != "validation":
        message = f"{path}: --previous takes the folder of a `validator run`, not of a {record.kind}."
        raise refusal("previous_not_a_validation", message, file=path)
    return record
