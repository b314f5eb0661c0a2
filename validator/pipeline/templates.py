"""The templates of a run, read once, so that the bytes hashed are the bytes rendered."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from validator.audit.destination import contents
from validator.audit.provenance import hash_data, sha256
from validator.audit.trail import audit_in
from validator.common.catalogue import TableSpec, Unit, columns
from validator.errors import InputError, refusal
from validator.files.safe_yaml import read_limited
from validator.policy.schema import Policy
from validator.record import Record
from validator.report.assets import template_folders
from validator.report.charts.frames import Frames

RENDERING, REFERENCE_DOCX = "audit.rendering", "reference.docx"
_MAX_BYTES = 100_000_000


def _files_under(folder: Path) -> list[Path]:
    """Without hidden files, editors' backups and earlier runs, which would change the hash for nothing."""
    found = []
    for path in (folder / name for name in contents(folder) if name[0] != "." and name[-1] != "~"):
        if path.is_file():
            found.append(path)
        elif path.is_dir() and not audit_in(path) and not folder.resolve().is_relative_to(path.resolve()):
            found += _files_under(path)
    return found


@dataclass(frozen=True)
class Templates:
    files: dict[str, bytes]
    own_name: str  # of the policy's own folder, if it has one

    @classmethod
    def read(cls, own: Path | None = None, of_suites: Sequence[Path] = ()) -> Self:
        """A file in `own` hides the shipped one of the same name, which in turn hides a plug-in's."""
        paths = {
            path.relative_to(folder).as_posix(): path
            for folder in reversed(dict.fromkeys([*template_folders(own), *of_suites]))
            for path in _files_under(folder)
        }
        if sum(map(os.path.getsize, paths.values())) > _MAX_BYTES:
            message = f"{own} is too large to be templates. Keep them in a folder of their own."
            raise refusal("file_too_large", message, file=own, key="report.templates")
        return cls({name: path.read_bytes() for name, path in paths.items()}, own.name if own else "")

    @classmethod
    def of(cls, policy: Policy, of_suites: Sequence[Path] = ()) -> Self:
        """With the policy's Word document, which is hashed as one of them."""
        templates = cls.read(policy.asset("templates"), of_suites)
        if document := policy.asset("reference_docx"):
            templates.files[REFERENCE_DOCX] = read_limited(document, _MAX_BYTES)
        return templates

    @property
    def sha256(self) -> str:
        return hash_data({name: sha256(content) for name, content in self.files.items()})

    def render(self, record: Record, frames: Frames) -> str:
        from validator.report.html import render_html

        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, self.own_name or "templates")
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            try:
                return render_html(record, folder, frames)
            except InputError as error:
                if self.own_name:
                    raise
                raise (error.__cause__ or error) from None  # a fault in a shipped template is not the user's

    def declared_in(self, record: Record) -> Record:
        """The record, with these templates' hash added if they are not those of its run."""
        if record.run.templates_sha256 in ("", self.sha256) and RENDERING not in record.tables:
            return record
        spec = TableSpec("Rendered again", columns(templates_sha256=("Templates of this copy", Unit.TEXT)))
        return record.model_copy(
            update={
                "tables": record.tables | {RENDERING: [{"templates_sha256": self.sha256}]},
                "table_definitions": record.table_definitions | {RENDERING: spec},
            }
        )
