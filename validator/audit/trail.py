"""audit.json: what a run was made from, what it wrote, and a hash of the file itself."""

import getpass
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError

from validator.audit.provenance import as_json, sha256
from validator.errors import InputError, refusal
from validator.files.safe_yaml import read_limited
from validator.record import Provenance, Record

AUDIT_FILE = "audit.json"
BLANK_HASH = "0" * 64
_MAX_BYTES = 50_000_000


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user often has a number and no name
        return f"uid {os.getuid()}" if hasattr(os, "getuid") else "unknown"


class Audit(Provenance):
    format: Literal[1]
    kind: str = "validation"
    user: str
    signer: str = ""  # the SHA-256 of the certificate that signed the run
    options: dict[str, Any]
    outputs: dict[str, str]
    sha256: str = BLANK_HASH  # of the file's bytes, with zeros in this place

    @classmethod
    def of(
        cls, record: Record, files: Mapping[str, bytes], options: Mapping[str, Any], signer: str = ""
    ) -> Self:
        audit = cls(
            **record.run.model_dump(),
            format=1,
            kind=record.kind,
            user=user_name(),
            signer=signer,
            options=as_json(options),
            outputs={},
        )
        return audit.with_files(files)

    def with_files(self, files: Mapping[str, bytes]) -> Self:
        """With these files added or replaced, and its own hash made anew."""
        outputs = self.outputs | {name: sha256(content) for name, content in files.items()}
        audit = self.model_copy(update={"outputs": outputs, "sha256": BLANK_HASH})
        audit.sha256 = sha256(audit.to_bytes())
        return audit

    def to_bytes(self) -> bytes:
        return json.dumps({"format": 1, **self.model_dump()}, indent=1).encode() + b"\n"

    def seals(self, content: bytes) -> bool:
        """Whether these are the very bytes that the file's own hash was made from."""
        head, found, tail = content.rpartition(self.sha256.encode() or b"\0")
        return bool(found) and sha256(head + BLANK_HASH.encode() + tail) == self.sha256

    @property
    def provenance(self) -> Provenance:
        return Provenance(**self.model_dump(include=set(Provenance.model_fields)))


def read_audit(folder: Path) -> tuple[Audit, bytes]:
    content = read_limited(folder / AUDIT_FILE, _MAX_BYTES)
    try:
        return Audit.model_validate_json(content), content
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "content"
        message = f"{AUDIT_FILE}: cannot be read ({place}: {fault['msg']})."
        raise refusal("audit_unreadable", message, file=AUDIT_FILE) from error


def audit_in(folder: Path) -> Audit | None:
    """The audit trail, if this is a run's folder."""
    try:
        return read_audit(folder)[0]
    except InputError:
        return None
